#include "protocols/bgp/peers/options.h"

_Static_assert(OPTION_COUNT <= 32, "`given` has a bit for each option");

#define PEER_OPTION_KIND(symbol, keyword, ending, effect) {keyword, ending, effect},
const struct peer_option_kind peer_option_kinds[OPTION_COUNT] = {PEER_OPTIONS(PEER_OPTION_KIND)};

const char *const bgp_relation_names[] = {"customer", "peer", "provider", NULL};

const struct peer_option *peer_options_find(const struct peer_options *options,
                                            enum peer_option_id id, enum family family)
{
    const struct peer_option *found = NULL;
    if (options->given >> id & 1)
        VECTOR_FOREACH (option, options)
            if (option->id == id && (option->family == family || option->family == FAMILY_NONE))
                found = option;
    return found;
}

static bool is_replaced(const struct peer_option *option, unsigned id, unsigned family)
{
    return option->id == id && (family == FAMILY_NONE || option->family == family);
}

bool peer_options_remove(struct peer_options *options, enum peer_option_id id, enum family family)
{
    uint32_t before = options->count, kept = 0;
    options->given = 0;
    VECTOR_FOREACH (option, options) {
        if (is_replaced(option, id, family)) {
            free(option->text);
        } else {
            options->given |= 1U << option->id;
            options->items[kept++] = *option;
        }
    }
    options->count = kept;
    return kept != before;
}

static bool is_same(const struct peer_option *a, const struct peer_option *b)
{
    return a->family == b->family && a->off == b->off && a->variant == b->variant &&
           a->number == b->number && a->hold_time == b->hold_time &&
           strcmp(a->text ? a->text : "", b->text ? b->text : "") == 0;
}

bool peer_options_set(struct peer_options *options, struct peer_option option)
{
    bool had = false, differs = false;
    VECTOR_FOREACH (old, options) {
        had |= is_replaced(old, option.id, option.family);
        differs |= is_replaced(old, option.id, option.family) && !is_same(old, &option);
    }
    if (had && !differs)
        return false;

    option.text = option.text ? xstrdup(option.text) : NULL;
    peer_options_remove(options, option.id, option.family);
    options->items = xreallocarray(options->items, options->count + 1, sizeof option);
    struct peer_option *place = &options->items[options->count++];
    for (; place > options->items && (place[-1].id != option.id ? place[-1].id > option.id
                                                                : place[-1].family > option.family);
         place--)
        *place = place[-1];
    *place = option;
    options->given |= 1U << option.id;
    return true;
}

void peer_options_free(struct peer_options *options)
{
    VECTOR_FOREACH (option, options)
        free(option->text);
    free(options->items);
}
