/* The filter and the classifier, and their index against a plain search on random tables. */
#include "packetcore/classify/filter.h"
#include "tests/unit/support/relay.h"
#include "tests/unit/support/test.h"

static bool within(struct range range, uint32_t value)
{
    return range.low <= value && value <= range.high;
}

static bool port_within(struct range range, const struct flow *flow, uint16_t port)
{
    return range.high == UINT32_MAX || (flow->has_ports && within(range, port));
}

static const struct rule *search_plainly(const struct rules *rules, const struct flow *flow)
{
    VECTOR_FOREACH (rule, &rules->list) {
        const struct range *ranges = rule->class.ranges;
        if (within(ranges[FIELD_SOURCE], flow->source.words[0]) &&
            within(ranges[FIELD_DESTINATION], flow->destination.words[0]) &&
            port_within(ranges[FIELD_SOURCE_PORT], flow, flow->source_port) &&
            port_within(ranges[FIELD_DESTINATION_PORT], flow, flow->destination_port) &&
            within(ranges[FIELD_PROTOCOL], flow->protocol) &&
            within(ranges[FIELD_TOS], flow->tos) &&
            within(ranges[FIELD_ESTABLISHED], flow->established))
            return rule;
    }
    return NULL;
}

static uint32_t largest_in(enum field field)
{
    if (field == FIELD_SOURCE || field == FIELD_DESTINATION)
        return UINT32_MAX;
    if (field == FIELD_ESTABLISHED)
        return 1;
    return field == FIELD_PROTOCOL || field == FIELD_TOS ? UINT8_MAX : UINT16_MAX;
}

static struct rule random_rule(struct random *random)
{
    struct rule rule = {0};
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        uint32_t largest = largest_in(field), low = (uint32_t)random_next(random) & largest;
        uint32_t width = largest >> (1 + random_below(random, 12));
        rule.class.ranges[field] = (struct range){low, low + MIN(width, largest - low)};
        if ((random_below(random, 3) == 0 && field != FIELD_DESTINATION) || field >= FIELD_FAMILY)
            rule.class.ranges[field] = RANGE_ANY;
    }
    return rule;
}

/* Mostly on the edge of one rule, now and then just beyond it. */
static struct flow flow_near(const struct rule *rule, struct random *random)
{
    uint32_t values[FIELD_COUNT];
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        struct range range = rule->class.ranges[field];
        uint32_t beyond = random_below(random, 8) == 0;
        values[field] = random_below(random, 2) ? range.low - beyond : range.high + beyond;
    }
    return (struct flow){
        address_from_ip4(values[FIELD_SOURCE]), address_from_ip4(values[FIELD_DESTINATION]),
        (uint16_t)values[FIELD_SOURCE_PORT],    (uint16_t)values[FIELD_DESTINATION_PORT],
        (uint8_t)values[FIELD_PROTOCOL],        (uint8_t)values[FIELD_TOS],
        random_below(random, 8) != 0,           values[FIELD_ESTABLISHED] & 1};
}

static void compare_searches(const struct rules *rules, struct random *random)
{
    unsigned matched = 0, tries = 300;
    for (unsigned i = 0; i < tries; i++) {
        size_t near = random_below(random, (uint32_t)rules->list.count);
        struct flow flow = flow_near(&rules->list.items[near], random);
        const struct rule *expected = search_plainly(rules, &flow);
        REQUIRE(rules_match(rules, &flow) == expected);
        matched += expected != NULL;
    }
    CHECK(matched > 0 && matched < tries);
}

static void change_at_random(struct rules *rules, struct random *random, unsigned how)
{
    uint32_t count = (uint32_t)rules->list.count;
    struct rule rule = random_rule(random);
    size_t one = random_below(random, count), other = random_below(random, count);
    if (how == 0)
        rules_append(rules, &rule);
    else if (how == 1)
        rules_move(rules, one, other);
    else
        rules_remove(rules, one);
}

TEST(the_index_agrees_with_a_plain_search_through_every_change)
{
    const size_t sizes[] = {4, 5, 64, 65, 1000, 1024, 2100};
    struct relay *relay = relay_new();
    struct rules *rules = &relay->core->filter->rules;
    for (size_t seed = 0; seed < ARRAY_SIZE(sizes); seed++) {
        struct random random = {seed};
        rules_clear(rules);
        while (rules->list.count < sizes[seed]) {
            struct rule rule = random_rule(&random);
            rules_append(rules, &rule);
        }
        for (unsigned change = 0; change < 6; change++) {
            simulation_advance(relay->sim, SECOND);
            CHECK_INT(rules->indexed, rules->list.count > 4 ? rules->list.count : 0);
            compare_searches(rules, &random);
            change_at_random(rules, &random, change % 3);
            compare_searches(rules, &random);
        }
    }
    relay_free(relay);
}

static void add_rule(struct relay *relay, bool deny, struct traffic_class class)
{
    rules_append(&relay->core->filter->rules, &(struct rule){class, deny});
    relay->core->filter->enabled = true;
}

static struct traffic_class everything(void)
{
    struct traffic_class class = relay_port_class(0);
    class.ranges[FIELD_DESTINATION_PORT] = RANGE_ANY;
    return class;
}

TEST(the_first_rule_decides_and_counts_and_arp_always_passes)
{
    struct relay *relay = relay_new();
    add_rule(relay, false, relay_port_class(80));
    add_rule(relay, true, everything());
    relay_offer(relay, 2, (struct traffic){80, 100});
    relay_offer(relay, 3, (struct traffic){81});
    simulation_settle(relay->sim);
    relay_offer(relay, 1, (struct traffic){.type = ETHER_TYPE_ARP});
    simulation_settle(relay->sim);

    const struct rule *rules = relay->core->filter->rules.list.items;
    CHECK_TEXT(relay_order(relay).text, "0 1 5");
    CHECK_INT(rules[0].bytes, 200);
    CHECK_INT(rules[1].packets, 3);
    CHECK_INT(relay_drops(relay, DROP_FILTER_DENIED), 3);

    struct verdict verdict = verdict_on(relay->core, 17, IP4(10, 0, 1, 1), 81);
    CHECK_INT(verdict.drop_reason, DROP_FILTER_DENIED);
    CHECK_INT(verdict_position(verdict), 1);
    CHECK_INT(rules[1].packets, 3);
    relay_free(relay);
}

TEST(only_the_first_fragment_matches_a_port)
{
    struct relay *relay = relay_new();
    add_rule(relay, true, relay_port_class(80));
    relay_offer(relay, 1, (struct traffic){80, .fragment = 0x2000});
    relay_offer(relay, 1, (struct traffic){80, .fragment = 0x2001});
    simulation_settle(relay->sim);
    CHECK_TEXT(relay_order(relay).text, "1");

    add_rule(relay, true, everything());
    relay_offer(relay, 1, (struct traffic){80, .fragment = 0x0002});
    simulation_settle(relay->sim);
    CHECK_INT(relay->core->filter->rules.list.items[1].packets, 1);
    relay_free(relay);
}

TEST(ports_are_found_after_a_tag_and_options_but_never_past_the_end)
{
    uint8_t bytes[] = "\2\0\0\0\0\2\2\0\0\0\0\1\x81\0\0\x0a\x08\0"
                      "\x46\xb8\0\x20\0\0\0\0\x40\x06\0\0\x0a\0\0\1\x0a\0\0\2\1\1\1\0"
                      "\x03\xe8\0\x50";
    gpacket_t packet = {.data = {bytes, sizeof bytes - 1}};
    struct flow flow;
    REQUIRE(flow_read(&packet, &flow));
    CHECK(flow.has_ports);
    CHECK_INT(flow.source_port, 1000);
    CHECK_INT(flow.destination_port, 80);
    CHECK_INT(address_to_ip4(flow.destination), IP4(10, 0, 0, 2));
    CHECK_INT(flow.tos, 0xb8);

    while (packet.data.length-- > 0)
        CHECK(!flow_read(&packet, &flow) || !flow.has_ports);
}
