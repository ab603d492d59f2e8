/* The neighbour table with a second resolver beside ARP. test_arp.c has the life of an entry. */
#include "base/net/bytes.h"
#include "protocols/arp/arp.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/ip_rig.h"
#include "tests/unit/support/test.h"

enum { OTHER_ETHER_TYPE = 0x86dd };

static void count_request(void *count, const struct iface *iface, struct address target,
                          struct mac to)
{
    (void)iface, (void)target, (void)to;
    ++*(unsigned *)count;
}

TEST(each_family_has_its_own_entries_and_resolver)
{
    struct ip_rig rig = ip_rig_new();
    struct core *core = rig.router->core;
    struct neighbour_table *table = arp_neighbours(node_module(rig.router, &arp_module));
    uint16_t out = cable_iface(rig.right, 0)->index;
    struct address same_bits = {{RIGHT_HOST}, FAMILY_IP6};
    unsigned requests = 0;

    core_lock(core);
    table->resolvers[FAMILY_IP6] =
        (struct resolver){OTHER_ETHER_TYPE, TOPIC_ARP, count_request, &requests};
    gpacket_t *packet = core_originate(core, 64);
    memset(packet->data.bytes, 0, 64);
    packet->frame.out = out;
    neighbour_send(table, packet, same_bits);
    core_unlock(core);
    simulation_advance(rig.sim, 1500 * MILLISECOND);
    CHECK_INT(requests, 2);
    CHECK_INT(rig.right->frames.count, 0);

    CHECK_INT(json_array_size(json_object_get(command_json(rig.router, "arp show"), "entries")), 2);
    command_run(rig.router, "arp del");

    core_lock(core);
    neighbour_update(table, neighbour_find(table, out, same_bits), mac_of_host(6),
                     NEIGHBOUR_LEARNED);
    core_unlock(core);
    simulation_settle(rig.sim);
    const struct sent_frame *frame = find_frame(rig.right, OTHER_ETHER_TYPE, 0);
    REQUIRE(frame);
    CHECK(mac_equal(mac_load(frame->bytes), mac_of_host(6)));
    simulation_free(rig.sim);
}
