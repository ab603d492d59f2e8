#include "cli/grammar/settings.h"

#include <inttypes.h>
#include <strings.h>

#include "base/text/json.h"
#include "base/text/suggest.h"
#include "cli/grammar/argument.h"
#include "packetcore/node.h"

const struct setting *settings_find(const struct node *node, const char *name, void **context,
                                    struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    VECTOR_FOREACH (group, &node->catalog.groups) {
        *context = group->context;
        for (const struct setting *setting = group->settings; setting && setting->get; setting++) {
            if (strcasecmp(setting->argument.name, suggestion.typed) == 0)
                return setting;
            suggestion_offer(&suggestion, setting->argument.name);
        }
    }
    error_set(error, "there is no setting '%.60s'%s", suggestion.typed,
              suggestion.best ? suggestion_hint(&suggestion).text : "; 'get' lists them");
    return NULL;
}

static struct word setting_word(const struct setting *setting, int64_t value)
{
    if (setting->argument.type == ARG_CHOICE)
        return word_printf("%s", setting->argument.choices[value]);
    if (setting->argument.type == ARG_DURATION)
        return duration_word(value);
    return word_printf("%" PRId64, value);
}

bool settings_run_set(struct call *call)
{
    void *context;
    const struct setting *setting =
        settings_find(call->node, call_text(call, "SETTING", ""), &context, &call->error);
    if (!setting)
        return false;
    struct value value = {.text = call_text(call, "VALUE", "")};
    if (!argument_parse(&setting->argument, call->node, &value, &call->error)) {
        error_prefix(&call->error, "%s", setting->argument.name);
        return false;
    }
    setting->set(context, value.number);
    return true;
}

static void reply_with(struct call *call, const struct setting *setting, void *context)
{
    int64_t value = setting->get(context);
    reply_set(call, setting->argument.name,
              setting->argument.type == ARG_NUMBER ? json_integer(value)
                                                   : json_text(setting_word(setting, value).text));
}

bool settings_run_get(struct call *call)
{
    if (call_has(call, "SETTING")) {
        void *context;
        const struct setting *setting =
            settings_find(call->node, call_text(call, "SETTING", ""), &context, &call->error);
        if (setting)
            reply_with(call, setting, context);
        return setting != NULL;
    }
    VECTOR_FOREACH (group, &call->node->catalog.groups)
        for (const struct setting *setting = group->settings; setting && setting->get; setting++)
            reply_with(call, setting, group->context);
    return true;
}

void settings_offer_names(const struct node *node, struct completions *completions)
{
    VECTOR_FOREACH (group, &node->catalog.groups)
        for (const struct setting *setting = group->settings; setting && setting->get; setting++)
            completions->offer(completions, setting->argument.name);
}

void settings_list_config(const struct command_group *group, struct config *out)
{
    for (const struct setting *setting = group->settings; setting && setting->get; setting++) {
        const char *name = setting->argument.name;
        int64_t value = setting->get(group->context);
        int64_t usual = group->defaults[setting - group->settings];
        if (value == usual)
            continue;
        config_add(out, "set %s %s", name, setting_word(setting, value).text);
        config_undo(out, "set %s %s", name, setting_word(setting, usual).text);
        config_overwrites(out, "set %s", name);
    }
}
