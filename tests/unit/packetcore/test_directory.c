/* A node with many interfaces must find what a look at each of them finds. */
#include "packetcore/gnet/directory.h"
#include "packetcore/gnet/on_link.h"
#include "packetcore/queueing/queue.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

enum { NAMES = 120, STEPS = 4000 };

/* From so few that they often meet. */
static struct prefix some_prefix(struct random *random)
{
    static const uint8_t host_bits[] = {0, 1, 2, 2, 2, 3, 6};
    struct prefix prefix;
    CHECK(prefix_parse(random_below(random, 4) ? "10.0.0.0" : "2001:db8::", &prefix, NULL));
    prefix.address.words[prefix.length / 32 - 1] += 1 + random_below(random, 2048);
    prefix.length -= host_bits[random_below(random, ARRAY_SIZE(host_bits))];
    return prefix;
}

static bool overlaps(const struct iface *iface, struct prefix prefix)
{
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses)
        if (prefix_covers(own->prefix, prefix) || prefix_covers(prefix, own->prefix))
            return true;
    return false;
}

static bool span_has(struct iface_span span, const struct iface *wanted)
{
    for (const struct iface *iface; (iface = iface_span_next(&span));)
        if (iface == wanted)
            return true;
    return false;
}

static void check_lookups(const struct node *node, const char *name, struct prefix prefix)
{
    const struct iface *named = NULL, *owner = NULL;
    bool on_link = false;
    uint32_t largest = 0;
    GNET_FOREACH (iface, node) {
        named = strcmp(iface->name, name) == 0 ? iface : named;
        owner = iface_has_address(iface, prefix.address) ? iface : owner;
        on_link |= iface_subnet_of(iface, prefix.address) != NULL;
        largest = MAX(largest, iface->config.mtu);
        CHECK(!overlaps(iface, prefix) || span_has(gnet_possible_overlaps(node, prefix), iface));
    }
    CHECK(gnet_find(node, name) == named);
    CHECK(gnet_owner_of(node, prefix.address) == owner);
    CHECK(gnet_is_on_link(node, prefix.address) == on_link);
    CHECK(node->core->queue_context->mtu == largest);
}

TEST(lookups_agree_with_a_walk_as_interfaces_come_change_and_go)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "hub", NULL);
    struct random random = {1};
    for (unsigned i = 0; i < NAMES; i++)
        cable_plug(simulation_cable(sim), node, NULL);
    CHECK(node->directory);

    for (unsigned step = 0; step < STEPS; step++) {
        struct word name = word_printf("eth%u", random_below(&random, NAMES));
        struct iface_address addresses[] = {{some_prefix(&random), true},
                                            {some_prefix(&random), true}};
        check_lookups(node, name.text, addresses[0].prefix);
        struct iface *iface = gnet_find(node, name.text);
        if (!iface) {
            cable_plug(simulation_cable(sim), node, NULL);
        } else if (random_below(&random, 8) == 0) {
            gnet_delete(iface);
        } else {
            struct iface_config config = iface->config;
            config.addresses = (struct address_list){addresses, random_below(&random, 3)};
            config.mtu = 1400 + random_below(&random, 200);
            gnet_configure(iface, &config, NULL); /* many are refused, for an overlap */
        }
    }
    simulation_free(sim);
}
