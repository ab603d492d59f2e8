/* Packets that still wait when their interface goes. Its index is soon another's. */
#include "packetcore/inbox.h"
#include "tests/unit/support/relay.h"
#include "tests/unit/support/test.h"

TEST(class_queues_drop_the_packets_of_a_deleted_interface)
{
    struct relay *relay = relay_new();
    core_set_pace(relay->core, (struct rate){1, true}, 0);
    relay_offer(relay, 5, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_INT(core_queued(relay->core), 5);

    uint16_t index = cable_iface(relay->in, 0)->index;
    gnet_delete(cable_iface(relay->in, 0));
    CHECK_INT(cable_iface(simulation_probe(relay->sim, relay->node, NULL), 0)->index, index);
    simulation_advance(relay->sim, 10 * SECOND);
    CHECK_INT(relay_drops(relay, DROP_INTERFACE_DOWN), 5);
    CHECK_INT(relay_sent(relay), 0);
    relay_free(relay);
}

static void count_read(void *count, const gpacket_t *packet)
{
    (void)packet;
    ++*(unsigned *)count;
}

static void put_from(struct inbox *inbox, const struct iface *iface)
{
    struct core *core = iface->node->core;
    core_lock(core);
    gpacket_t *packet = core_originate(core, RELAY_FRAME_MIN);
    packet->frame.in = iface->index;
    inbox_put(inbox, packet);
    core_unlock(core);
}

TEST(an_inbox_counts_as_delivered_only_what_was_read)
{
    struct relay *relay = relay_new();
    struct iface *deleted = cable_iface(relay->in, 0), *stopped = cable_iface(relay->out, 0);
    unsigned read = 0;
    struct inbox *inbox = inbox_new(relay->node, 10, count_read, &read);
    put_from(inbox, deleted);
    simulation_settle(relay->sim);

    put_from(inbox, deleted);
    put_from(inbox, stopped);
    gnet_delete(deleted);
    simulation_probe(relay->sim, relay->node, NULL);
    struct iface_config config = stopped->config;
    config.up = false;
    REQUIRE(gnet_configure(stopped, &config, NULL));
    simulation_settle(relay->sim);

    CHECK_INT(read, 1);
    CHECK_INT(relay->core->counters.delivered, 1);
    CHECK_INT(relay_drops(relay, DROP_INTERFACE_DOWN), 2);
    inbox_free(inbox);
    relay_free(relay);
}
