/* What each match clause of a route map tests, and what each set clause changes. */
#include <strings.h>

#include "packetcore/gnet/gnet.h"
#include "protocols/routing/policy/private.h"
#include "protocols/routing/policy/redistribution.h"

enum { USUAL_LOCAL_PREFERENCE = 100 };

/* NULL if it is not defined, and then the clause does not match. */
static struct policy_list *named_list(const struct clause *clause, const struct trial *trial)
{
    struct policy_list *list = policy_find(trial->policy, clause->type->kind, clause->name);
    return list_is_defined(list, clause->type->family) ? list : NULL;
}

static bool list_permits(const struct clause *clause, struct trial *trial, struct prefix prefix)
{
    struct policy_list *list = named_list(clause, trial);
    return list && prefix.address.family == clause->type->family &&
           list_verdict(list, list_match_prefix(list, prefix), trial->count);
}

static bool match_address(const struct clause *clause, struct trial *trial)
{
    return list_permits(clause, trial, trial->route->prefix);
}

static bool match_length(const struct clause *clause, struct trial *trial)
{
    return trial->route->prefix.address.family == clause->type->family &&
           trial->route->prefix.length == clause->number;
}

static bool match_next_hop(const struct clause *clause, struct trial *trial)
{
    return list_permits(clause, trial, host_prefix(trial->route->next_hop));
}

static bool match_next_hop_address(const struct clause *clause, struct trial *trial)
{
    return address_equal(trial->route->next_hop, clause->address);
}

static bool match_blackhole(const struct clause *clause, struct trial *trial)
{
    return trial->route->blackhole && trial->route->prefix.address.family == clause->type->family;
}

static bool match_interface(const struct clause *clause, struct trial *trial)
{
    const struct iface *iface = gnet_find(trial->policy->node, clause->name);
    return iface &&
           (iface->index == trial->route->iface || iface->index == trial->route->iface_out);
}

static bool match_metric(const struct clause *clause, struct trial *trial)
{
    return (trial->route->redistributed ? trial->route->table_metric : trial->route->metric) ==
           clause->number;
}

static bool match_tag(const struct clause *clause, struct trial *trial)
{
    return attributes_number(trial->route->attributes, ATTRIBUTE_TAG, 0) == clause->number;
}

static bool match_local_preference(const struct clause *clause, struct trial *trial)
{
    return attributes_number(trial->route->attributes, ATTRIBUTE_BGP_LOCAL_PREF, 0) ==
           clause->number;
}

static bool match_origin(const struct clause *clause, struct trial *trial)
{
    return attributes_number(trial->route->attributes, ATTRIBUTE_BGP_ORIGIN, UINT32_MAX) ==
           clause->number;
}

static bool match_peer(const struct clause *clause, struct trial *trial)
{
    return address_equal(trial->route->peer, clause->address);
}

static bool match_source(const struct clause *clause, struct trial *trial)
{
    return redistribute_source_of(trial->route->source, trial->route->attributes) == clause->number;
}

static bool match_as_path(const struct clause *clause, struct trial *trial)
{
    struct policy_list *list = named_list(clause, trial);
    return list &&
           list_verdict(list, list_match_attributes(list, trial->route->attributes), trial->count);
}

static bool match_community(const struct clause *clause, struct trial *trial)
{
    struct policy_list *list = named_list(clause, trial);
    struct communities all = communities_of(trial->route->attributes);
    if (!list)
        return false;
    if (clause->variant == VARIANT_EXACT)
        return list_verdict(list, list_match_exactly(list, all), trial->count);
    if (clause->variant != VARIANT_ANY)
        return list_verdict(list, list_match_attributes(list, trial->route->attributes),
                            trial->count);
    for (size_t i = 0; i < all.count; i++)
        if (list_verdict(list, list_match_community(list, all.values[i]), trial->count))
            return true;
    return false;
}

/* N, +N or -N. */
static uint32_t adjusted(const struct clause *clause, uint32_t value)
{
    if (clause->variant == VARIANT_ADD)
        return value + MIN(clause->number, UINT32_MAX - value);
    if (clause->variant == VARIANT_SUBTRACT)
        return value - MIN(clause->number, value);
    return clause->number;
}

/* Takes the hold on `changed`. */
static void swap_attributes(struct trial *trial, const struct attributes *changed)
{
    attributes_release(trial->route->attributes);
    trial->route->attributes = changed;
}

static void set_number(struct trial *trial, enum attribute_id id, uint32_t value)
{
    struct attribute change = {id, sizeof value, &value};
    swap_attributes(trial,
                    attributes_with(trial->policy->store, trial->route->attributes, &change, 1));
}

static void set_metric(const struct clause *clause, struct trial *trial)
{
    trial->route->metric = adjusted(clause, trial->route->metric);
    trial->route->metric_set = true;
}

static void set_metric_type(const struct clause *clause, struct trial *trial)
{
    trial->route->metric_type = (uint8_t)clause->number;
}

static void set_tag(const struct clause *clause, struct trial *trial)
{
    swap_attributes(
        trial, attributes_with_tag(trial->policy->store, trial->route->attributes, clause->number));
}

static void set_local_preference(const struct clause *clause, struct trial *trial)
{
    enum attribute_id id = ATTRIBUTE_BGP_LOCAL_PREF;
    uint32_t before = attributes_number(trial->route->attributes, id, USUAL_LOCAL_PREFERENCE);
    set_number(trial, id, adjusted(clause, before));
}

static void set_weight(const struct clause *clause, struct trial *trial)
{
    set_number(trial, ATTRIBUTE_BGP_WEIGHT, clause->number);
}

static void set_origin(const struct clause *clause, struct trial *trial)
{
    set_number(trial, ATTRIBUTE_BGP_ORIGIN, clause->number);
}

static void set_next_hop(const struct clause *clause, struct trial *trial)
{
    if (trial->route->prefix.address.family != clause->type->family)
        return;
    trial->route->next_hop_choice = clause->number;
    if (trial->route->next_hop_choice == NEXT_HOP_GIVEN)
        trial->route->next_hop = clause->address;
}

static void set_communities(const struct clause *clause, struct trial *trial)
{
    struct communities old = communities_of(trial->route->attributes);
    VECTOR(uint32_t) all = {0};
    for (size_t i = 0; clause->variant == VARIANT_ADD && i < old.count; i++)
        VECTOR_PUSH(&all, old.values[i]);
    VECTOR_FOREACH (community, &clause->numbers)
        if (all.count < POLICY_NUMBERS_MAX)
            VECTOR_PUSH(&all, *community);
    swap_attributes(trial, communities_replace(trial->policy->store, trial->route->attributes,
                                               all.items, all.count));
    free(all.items);
}

static void delete_communities(const struct clause *clause, struct trial *trial)
{
    struct policy_list *list = named_list(clause, trial);
    struct communities old = communities_of(trial->route->attributes);
    if (!list || !old.count)
        return;
    VECTOR(uint32_t) kept = {0};
    for (size_t i = 0; i < old.count; i++)
        if (!list_verdict(list, list_match_community(list, old.values[i]), trial->count))
            VECTOR_PUSH(&kept, old.values[i]);
    swap_attributes(trial, communities_replace(trial->policy->store, trial->route->attributes,
                                               kept.items, kept.count));
    free(kept.items);
}

/* What FRR calls the last AS is the one added last, which stands first. */
static void prepend(const struct clause *clause, struct trial *trial)
{
    struct as_path path = as_path_of(trial->route->attributes);
    VECTOR(uint32_t) added = {0};
    for (size_t i = 0; clause->variant == VARIANT_LAST_AS && i < clause->number; i++)
        if (as_path_first(path))
            VECTOR_PUSH(&added, as_path_first(path));
    VECTOR_FOREACH (as, &clause->numbers)
        VECTOR_PUSH(&added, *as);
    if (added.count && path.count + added.count <= POLICY_NUMBERS_MAX)
        swap_attributes(trial, as_path_prepend(trial->policy->store, trial->route->attributes,
                                               added.items, added.count));
    free(added.items);
}

static void exclude(const struct clause *clause, struct trial *trial)
{
    swap_attributes(trial, as_path_exclude(trial->policy->store, trial->route->attributes,
                                           clause->numbers.items, clause->numbers.count));
}

#define LIST(name) .names_list = true, .kind = POLICY_##name##_LIST
#define OF_FAMILY(ip, FAMILY)                                                                    \
    {"match " ip " address", match_address, LIST(ACCESS), .family = (FAMILY)},                   \
        {"match " ip " address prefix-list", match_address, LIST(PREFIX), .family = (FAMILY)},   \
        {"match " ip " address prefix-len", match_length, .family = (FAMILY)},                   \
        {"match " ip " next-hop", match_next_hop, LIST(ACCESS), .family = (FAMILY)},             \
        {"match " ip " next-hop prefix-list", match_next_hop, LIST(PREFIX), .family = (FAMILY)}, \
        {"match " ip " next-hop address", match_next_hop_address, .family = (FAMILY)},           \
    {                                                                                            \
        "match " ip " next-hop type", match_blackhole, .family = (FAMILY)                        \
    }

static const struct clause_type types[] = {
    OF_FAMILY("ip", FAMILY_IP4),
    OF_FAMILY("ipv6", FAMILY_IP6),
    {"match interface", match_interface},
    {"match metric", match_metric},
    {"match tag", match_tag},
    {"match local-preference", match_local_preference},
    {"match origin", match_origin},
    {"match peer", match_peer},
    {"match source-protocol", match_source},
    {"match as-path", match_as_path, LIST(AS_PATH)},
    {"match community", match_community, LIST(COMMUNITY)},
    {"set metric", .set = set_metric},
    {"set metric-type", .set = set_metric_type},
    {"set tag", .set = set_tag},
    {"set local-preference", .set = set_local_preference},
    {"set weight", .set = set_weight},
    {"set origin", .set = set_origin},
    {"set ip next-hop", .set = set_next_hop, .family = FAMILY_IP4},
    {"set ipv6 next-hop", .set = set_next_hop, .family = FAMILY_IP6},
    {"set community", .set = set_communities},
    {"set comm-list", .set = delete_communities, LIST(COMMUNITY)},
    {"set as-path prepend", .set = prepend},
    {"set as-path exclude", .set = exclude},
};

const struct clause_type *clause_type_find(const char *text)
{
    const struct clause_type *best = NULL;
    for (const struct clause_type *type = types; type < types + ARRAY_SIZE(types); type++) {
        size_t length = strlen(type->words);
        if (strncasecmp(text, type->words, length) == 0 && (!text[length] || text[length] == ' ') &&
            (!best || length > strlen(best->words)))
            best = type;
    }
    return best;
}
