/* Which rule a packet meets. */
#include <netinet/in.h>

#include "packetcore/classify/rule_index.h"

static unsigned word_field(enum field side, unsigned word)
{
    return word ? (side == FIELD_SOURCE ? FIELD_SOURCE_REST : FIELD_DESTINATION_REST) + word - 1
                : side;
}

void class_set_network(struct traffic_class *class, enum field side, struct prefix network)
{
    struct address first = prefix_network(network).address;
    class->ranges[FIELD_FAMILY] = (struct range){first.family, first.family};
    for (unsigned word = 0, left = network.length; word < ADDRESS_WORDS; word++) {
        unsigned bits = MIN(left, 32);
        class->ranges[word_field(side, word)] =
            (struct range){first.words[word], first.words[word] | ~netmask(bits)};
        left -= bits;
    }
}

struct prefix class_network(const struct traffic_class *class, enum field side)
{
    struct prefix network = {{.family = class->ranges[FIELD_FAMILY].low}};
    for (unsigned word = 0; word < ADDRESS_WORDS; word++) {
        struct range range = class->ranges[word_field(side, word)];
        network.address.words[word] = range.low;
        network.length += 32 - (unsigned)__builtin_popcount(range.high - range.low);
    }
    return network;
}

static bool is_within(struct range range, uint32_t value)
{
    return value >= range.low && value <= range.high;
}

static inline bool class_matches(const struct traffic_class *class, const uint32_t *values,
                                 unsigned fields)
{
#pragma GCC unroll 8
    for (unsigned field = 0; field < fields; field++)
        if (!is_within(class->ranges[field], values[field]))
            return false;
    return true;
}

static ALWAYS_INLINE struct rule *first_match(const struct rules *rules, const uint32_t *values,
                                              unsigned fields)
{
    for (size_t first = 0; first < rules->indexed; first += RULE_INDEX_SPAN) {
        int found = rule_index_match(rules->indexes.items[first / RULE_INDEX_SPAN], values, fields);
        if (found >= 0)
            return &rules->list.items[first + (size_t)found];
    }
    for (size_t i = rules->indexed; i < rules->list.count; i++)
        if (class_matches(&rules->list.items[i].class, values, fields))
            return &rules->list.items[i];
    return NULL;
}

static bool is_hidden(const struct flow *flow, unsigned field)
{
    if (field == FIELD_PROTOCOL || field == FIELD_SOURCE_PORT || field == FIELD_DESTINATION_PORT)
        return flow->hides_protocol;
    bool is_rest = field >= FIELD_DESTINATION_REST && field < FIELD_SOURCE_REST;
    return flow->hides_destination && (field == FIELD_DESTINATION || is_rest);
}

static bool matches_in_doubt(const struct rule *rule, const struct flow *flow,
                             const uint32_t *values)
{
    for (unsigned field = 0; field < FIELD_COUNT; field++) {
        struct range range = rule->class.ranges[field];
        if (is_hidden(flow, field) ? !rule->deny && !range_is_any(range)
                                   : !is_within(range, values[field]))
            return false;
    }
    return true;
}

static struct rule *first_match6(const struct rules *rules, const struct flow *flow,
                                 const uint32_t *values)
{
    if (likely(!flow->hides_protocol && !flow->hides_destination))
        return first_match(rules, values, FIELD_COUNT);
    VECTOR_FOREACH (rule, &rules->list)
        if (matches_in_doubt(rule, flow, values))
            return rule;
    return NULL;
}

/* The earlier of `found` and the first rule for another protocol that the packet stands for. */
static struct rule *or_as(const struct rules *rules, const struct flow *flow, uint32_t *values,
                          uint8_t protocol, struct rule *found)
{
    values[FIELD_PROTOCOL] = protocol;
    struct rule *other = first_match6(rules, flow, values);
    return other && (!found || other < found) ? other : found;
}

/* A rule for ICMP holds for ICMPv6 too, and one for an extension header's number for its packets.
 */
static NEVER_INLINE struct rule *match_ip6(const struct rules *rules, const struct flow *flow,
                                           uint32_t *values)
{
    for (unsigned word = 1; word < ADDRESS_WORDS; word++) {
        values[word_field(FIELD_DESTINATION, word)] = flow->destination.words[word];
        values[word_field(FIELD_SOURCE, word)] = flow->source.words[word];
    }
    struct rule *found = first_match6(rules, flow, values);
    if (flow->protocol == IP6_ICMP)
        found = or_as(rules, flow, values, IPPROTO_ICMP, found);
    for (unsigned i = 0; i < flow->extension_count && !flow->hides_protocol; i++)
        found = or_as(rules, flow, values, flow->extensions[i], found);
    return found;
}

struct rule *rules_match(const struct rules *rules, const struct flow *flow)
{
    uint32_t values[FIELD_COUNT];
    values[FIELD_DESTINATION] = flow->destination.words[0];
    values[FIELD_SOURCE] = flow->source.words[0];
    values[FIELD_DESTINATION_PORT] = flow->has_ports ? flow->destination_port : PORT_ABSENT;
    values[FIELD_SOURCE_PORT] = flow->has_ports ? flow->source_port : PORT_ABSENT;
    values[FIELD_PROTOCOL] = flow->protocol;
    values[FIELD_TOS] = flow->tos;
    values[FIELD_ESTABLISHED] = flow->established;
    values[FIELD_FAMILY] = flow->destination.family;
    if (flow->destination.family == FAMILY_IP6)
        return match_ip6(rules, flow, values);
    return first_match(rules, values, FIELD_COUNT_IP4);
}
