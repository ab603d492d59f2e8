#include "topologies/model/settings.h"

#include <inttypes.h>
#include <strings.h>

#include "base/limits.h"
#include "base/text/suggest.h"

const char *const setting_names[] = {SETTING_NAMES, NULL};

static const char *const qdisc_names[] = {DISCIPLINE_NAMES, "fifo", NULL};

int choice_find(const char *const *choices, const char *word, const char *what, struct error *error)
{
    for (int i = 0; choices[i]; i++)
        if (strcasecmp(choices[i], word) == 0)
            return i;

    struct suggestion suggestion = {.typed = word};
    struct text list = {0};
    for (int i = 0; choices[i]; i++) {
        suggestion_offer(&suggestion, choices[i]);
        text_printf(&list, "%s%s", i ? ", " : "", choices[i]);
    }
    error_set(error, "unknown %s '%.70s' (choose from %s)%s", what, word, text_string(&list),
              suggestion_hint(&suggestion).text);
    text_free(&list);
    return -1;
}

static bool parse_count(const char *value, int64_t min, int64_t max, uint32_t *count,
                        struct error *error)
{
    int64_t number;
    if (!number_parse(value, min, max, &number, error))
        return false;
    *count = (uint32_t)number;
    return true;
}

static bool parse_delay(const char *value, nanos_t *delay, struct error *error)
{
    nanos_t parsed;
    if (!duration_parse(value, &parsed, error))
        return false;
    if (parsed > IMPAIRMENT_DELAY_MAX)
        return fail(error, "'%s' is longer than the limit of %s", value,
                    duration_word(IMPAIRMENT_DELAY_MAX).text);
    *delay = parsed;
    return true;
}

static bool parse_qdisc(const char *value, struct link_settings *settings, struct error *error)
{
    int index = choice_find(qdisc_names, value, "discipline", error);
    return index >= 0 && string_copy(settings->qdisc, sizeof settings->qdisc, qdisc_names[index]);
}

static bool parse_seed(const char *value, uint64_t *seed, struct error *error)
{
    int64_t number;
    if (!number_parse(value, 0, INT64_MAX, &number, error))
        return false;
    *seed = (uint64_t)number;
    return true;
}

bool link_setting_parse(struct link_settings *settings, enum setting_key key, const char *value,
                        struct error *error)
{
    switch (key) {
    case SETTING_METRIC:
        return parse_count(value, 1, METRIC_MAX, &settings->metric, error);
    case SETTING_MTU:
        return parse_count(value, MTU_MIN, MTU_MAX, &settings->mtu, error);
    case SETTING_RATE:
        return rate_parse(value, &settings->rate, error);
    case SETTING_DELAY:
        return parse_delay(value, &settings->delay, error);
    case SETTING_JITTER:
        return parse_delay(value, &settings->jitter, error);
    case SETTING_LOSS:
        return percent_parse(value, &settings->loss, error);
    case SETTING_CORRUPT:
        return percent_parse(value, &settings->corrupt, error);
    case SETTING_LIMIT:
        return parse_count(value, 1, QUEUE_SIZE_MAX, &settings->limit, error);
    case SETTING_QDISC:
        return parse_qdisc(value, settings, error);
    default:
        return parse_seed(value, &settings->seed, error);
    }
}

struct word link_setting_word(const struct link_settings *settings, enum setting_key key)
{
    switch (key) {
    case SETTING_METRIC:
        return word_printf("%" PRIu32, settings->metric);
    case SETTING_MTU:
        return word_printf("%" PRIu32, settings->mtu);
    case SETTING_RATE:
        return rate_word(settings->rate);
    case SETTING_DELAY:
        return duration_word(settings->delay);
    case SETTING_JITTER:
        return duration_word(settings->jitter);
    case SETTING_LOSS:
        return percent_word(settings->loss);
    case SETTING_CORRUPT:
        return percent_word(settings->corrupt);
    case SETTING_LIMIT:
        return word_printf("%" PRIu32, settings->limit);
    case SETTING_QDISC:
        return word_printf("%s", settings->qdisc);
    default:
        return word_printf("%" PRIu64, settings->seed);
    }
}

static bool is_identical(const struct link_settings *a, const struct link_settings *b,
                         enum setting_key key)
{
    switch (key) {
    case SETTING_METRIC:
        return a->metric == b->metric;
    case SETTING_MTU:
        return a->mtu == b->mtu;
    case SETTING_RATE:
        return a->rate.per_second == b->rate.per_second && a->rate.in_packets == b->rate.in_packets;
    case SETTING_DELAY:
        return a->delay == b->delay;
    case SETTING_JITTER:
        return a->jitter == b->jitter;
    case SETTING_LOSS:
        return a->loss == b->loss;
    case SETTING_CORRUPT:
        return a->corrupt == b->corrupt;
    case SETTING_LIMIT:
        return a->limit == b->limit;
    case SETTING_QDISC:
        return strcmp(a->qdisc, b->qdisc) == 0;
    default:
        return a->seed == b->seed;
    }
}

/* Values that read the same are equal. Most are identical, and that is far quicker to see. */
bool link_setting_equal(const struct link_settings *a, const struct link_settings *b,
                        enum setting_key key)
{
    return is_identical(a, b, key) ||
           strcmp(link_setting_word(a, key).text, link_setting_word(b, key).text) == 0;
}

bool link_setting_is_default(const struct link_settings *settings, enum setting_key key)
{
    return link_setting_equal(settings, &(struct link_settings){.metric = METRIC_DEFAULT}, key);
}
