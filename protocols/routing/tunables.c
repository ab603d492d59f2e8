#include "protocols/routing/tunables.h"

#include "base/text/json.h"
#include "base/text/units.h"

static int64_t value_of(const struct tunable *tunable, const void *settings)
{
    int64_t value;
    memcpy(&value, (const char *)settings + tunable->offset, sizeof value);
    return value;
}

static struct word word_of(const struct tunable *tunable, const void *settings)
{
    int64_t value = value_of(tunable, settings);
    return tunable->is_count ? word_printf("%lld", (long long)value) : duration_word(value);
}

bool tunables_read(const struct call *call, const struct tunable *table, void *settings)
{
    bool any = false;
    for (const struct tunable *each = table; each->flag; each++) {
        int64_t value = call_number(call, each->argument, value_of(each, settings));
        memcpy((char *)settings + each->offset, &value, sizeof value);
        any |= call_has(call, each->argument);
    }
    return any;
}

void tunables_show(struct call *call, const struct tunable *table, const void *settings)
{
    for (const struct tunable *each = table; each->flag; each++)
        reply_set(call, each->flag + 1, json_text(word_of(each, settings).text));
}

void tunables_list(struct config *out, const struct tunable *table, const void *settings,
                   const void *defaults)
{
    for (const struct tunable *each = table; each->flag; each++)
        config_option(out, value_of(each, settings) != value_of(each, defaults), "%s %s",
                      each->flag, word_of(each, settings).text);
}
