#include "protocols/routing/policy/community.h"

#include <string.h>
#include <strings.h>

#include "base/text/suggest.h"

static const struct {
    const char *name;
    uint32_t value;
} well_known[] = {
    {"internet", COMMUNITY_INTERNET},         {"graceful-shutdown", COMMUNITY_GRACEFUL_SHUTDOWN},
    {"blackhole", COMMUNITY_BLACKHOLE},       {"no-export", COMMUNITY_NO_EXPORT},
    {"no-advertise", COMMUNITY_NO_ADVERTISE}, {"local-AS", COMMUNITY_LOCAL_AS},
    {"no-peer", COMMUNITY_NO_PEER},
};

/* Reads 16 bits in decimal, which `end` must follow. */
static bool parse_half(const char **at, char end, uint32_t *half)
{
    size_t digits = strspn(*at, "0123456789");
    if (digits == 0 || digits > 5 || (*at)[digits] != end)
        return false;
    *half = (uint32_t)strtoul(*at, NULL, 10);
    *at += digits + 1;
    return *half <= UINT16_MAX;
}

bool community_parse(const char *string, uint32_t *community, struct error *error)
{
    struct suggestion suggestion = {.typed = string};
    for (size_t i = 0; i < ARRAY_SIZE(well_known); i++) {
        *community = well_known[i].value;
        if (strcasecmp(string, well_known[i].name) == 0)
            return true;
        suggestion_offer(&suggestion, well_known[i].name);
    }
    uint32_t as, value;
    const char *at = string;
    if (!parse_half(&at, ':', &as) || !parse_half(&at, '\0', &value))
        return fail(error,
                    "'%.60s' is not a community, which is AS:VALUE with both up to 65535, or a "
                    "name such as no-export%s",
                    string, suggestion_hint(&suggestion).text);
    *community = as << 16 | value;
    return true;
}

struct word community_word(uint32_t community)
{
    for (size_t i = 0; i < ARRAY_SIZE(well_known); i++)
        if (community == well_known[i].value)
            return word_printf("%s", well_known[i].name);
    return word_printf("%u:%u", community >> 16, community & UINT16_MAX);
}

struct communities communities_of(const struct attributes *set)
{
    struct attribute found = attributes_get(set, ATTRIBUTE_BGP_COMMUNITIES);
    return (struct communities){found.value, found.size / sizeof(uint32_t)};
}

static int rising(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

bool communities_contain(struct communities all, uint32_t community)
{
    return all.count && bsearch(&community, all.values, all.count, sizeof community, rising);
}

void communities_write(struct communities all, struct text *out)
{
    for (size_t i = 0; i < all.count; i++)
        text_printf(out, "%s%s", i ? " " : "", community_word(all.values[i]).text);
}

size_t communities_normalise(uint32_t *values, size_t count)
{
    if (count == 0)
        return 0;
    qsort(values, count, sizeof *values, rising);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (values[i] != values[kept - 1])
            values[kept++] = values[i];
    return kept;
}

const struct attributes *communities_replace(struct attribute_store *store,
                                             const struct attributes *base, uint32_t *values,
                                             size_t count)
{
    count = communities_normalise(values, count);
    struct attribute change = {ATTRIBUTE_BGP_COMMUNITIES, count * sizeof *values,
                               count ? values : NULL};
    return attributes_with(store, base, &change, 1);
}
