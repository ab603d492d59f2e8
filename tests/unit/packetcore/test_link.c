/* Output queues and imperfect links. */
#include "tests/unit/support/relay.h"
#include "tests/unit/support/test.h"

static struct relay *impaired(struct impairment impairment)
{
    struct relay *relay = relay_new();
    relay_impair(relay, impairment);
    return relay;
}

TEST(a_packet_takes_its_length_over_the_rate_and_then_the_delay)
{
    struct relay *relay =
        impaired((struct impairment){.rate = {10000000}, .delay = 20 * MILLISECOND});
    relay_offer(relay, 2, (struct traffic){.length = 1250});
    simulation_advance(relay->sim, SECOND);
    relay_offer(relay, 1, (struct traffic){.length = 125});
    simulation_advance(relay->sim, SECOND);

    CHECK_INT(relay_time(relay, 0), 21 * MILLISECOND);
    CHECK_INT(relay_time(relay, 1), 22 * MILLISECOND);
    CHECK_INT(relay_time(relay, 2), SECOND + 20100 * MICROSECOND);
    relay_free(relay);
}

/* The clock jumps past the deadlines, as it does for a thread that is woken late. */
TEST(late_wake_ups_cost_no_rate)
{
    const uint64_t rates[] = {1000000, 7000000, 333000000, 500000000};
    struct random random = {1};
    for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
        struct relay *relay = impaired((struct impairment){.rate = {rates[i]}, .limit = 5000});
        relay_offer(relay, 5000, (struct traffic){.length = 101});
        simulation_settle(relay->sim);

        nanos_t end = SIMULATION_START + (nanos_t)(4000 * 808 * SECOND / rates[i]);
        while (relay->sim->clock.now < end) {
            nanos_t next = relay->sim->clock.now + random_below(&random, 3 * MILLISECOND);
            relay->sim->clock.now = MIN(next, end);
            simulation_settle(relay->sim);
        }
        CHECK_INT(relay_sent(relay), 4000);
        relay_free(relay);
    }
}

TEST(packets_in_flight_do_not_count_against_the_limit)
{
    struct relay *relay = impaired((struct impairment){.delay = 50 * MILLISECOND, .limit = 5});
    relay_offer(relay, 3000, (struct traffic){0});
    simulation_advance(relay->sim, 49 * MILLISECOND);
    CHECK_INT(relay_sent(relay), 0);
    CHECK_INT(core_queued(relay->core), 3000);
    simulation_advance(relay->sim, MILLISECOND);
    CHECK_INT(relay_sent(relay), 3000);
    relay_free(relay);
}

TEST(control_frames_pass_a_full_queue)
{
    struct relay *relay = impaired((struct impairment){.rate = {1000, true}, .limit = 10});
    relay_offer(relay, 50, (struct traffic){0});
    simulation_settle(relay->sim);
    relay_offer(relay, 2, (struct traffic){.type = ETHER_TYPE_ARP});
    simulation_advance(relay->sim, 4 * MILLISECOND);
    CHECK_TEXT(relay_order(relay).text, "0 50 51 1");
    relay_free(relay);
}

TEST(jitter_spreads_the_delay_evenly_and_keeps_the_order)
{
    struct relay *relay =
        impaired((struct impairment){.delay = 10 * MILLISECOND, .jitter = 4 * MILLISECOND});
    unsigned quarters[4] = {0};
    for (unsigned i = 0; i < 1000; i++) {
        relay_offer(relay, 1, (struct traffic){0});
        simulation_advance(relay->sim, 20 * MILLISECOND);
        nanos_t delay = relay_time(relay, i) - i * 20 * MILLISECOND;
        REQUIRE(delay >= 6 * MILLISECOND && delay < 14 * MILLISECOND);
        quarters[(delay - 6 * MILLISECOND) / (2 * MILLISECOND)]++;
    }
    for (int i = 0; i < 4; i++)
        CHECK_NEAR(quarters[i], 250, 55); /* four standard deviations */

    cable_forget(relay->out);
    relay_offer(relay, 5, (struct traffic){0});
    simulation_advance(relay->sim, SECOND);
    CHECK_TEXT(relay_order(relay).text, "1000 1001 1002 1003 1004");
    relay_free(relay);
}

TEST(loss_is_near_its_setting)
{
    struct relay *relay = impaired((struct impairment){.loss = 0.01});
    relay_offer(relay, 40000, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_NEAR(relay_drops(relay, DROP_LINK_LOSS), 400, 80); /* four standard deviations */
    CHECK_INT(relay_sent(relay) + relay_drops(relay, DROP_LINK_LOSS), 40000);
    CHECK_INT(cable_iface(relay->out, 0)->counters.dropped, relay_drops(relay, DROP_LINK_LOSS));
    relay_free(relay);
}

static struct word survivors(uint64_t seed, unsigned hellos)
{
    struct relay *relay = impaired((struct impairment){.loss = 0.5, .seed = seed});
    for (unsigned i = 0; i < hellos; i++)
        core_send_frame(cable_iface(relay->out, 0), MAC_BROADCAST, ETHER_TYPE_LLC, "hi", 2);
    simulation_settle(relay->sim);
    cable_forget(relay->out);
    relay_offer(relay, 50, (struct traffic){0});
    simulation_settle(relay->sim);
    struct word order = relay_order(relay);
    relay_free(relay);
    return order;
}

TEST(a_seed_repeats_the_losses_whatever_control_frames_come_between)
{
    CHECK_TEXT(survivors(7, 0).text, survivors(7, 3).text);
    CHECK(strcmp(survivors(7, 0).text, survivors(8, 0).text) != 0);
}

/* Which of 20 packets survive, a bit each. */
static uint32_t next_survivors(struct relay *relay)
{
    uint32_t first = relay->offered, survived = 0;
    cable_forget(relay->out);
    relay_offer(relay, 20, (struct traffic){0});
    simulation_settle(relay->sim);
    for (size_t at = 0; at < relay_sent(relay); at++)
        survived |= 1U << (relay_number(relay, at) - first);
    return survived;
}

TEST(a_seeded_sequence_goes_on_after_other_changes)
{
    struct relay *plain = impaired((struct impairment){.loss = 0.5, .seed = 7});
    uint32_t first = next_survivors(plain), second = next_survivors(plain);
    CHECK(first != second);
    relay_free(plain);

    struct relay *relay = impaired((struct impairment){.loss = 0.5, .seed = 7});
    struct iface *iface = cable_iface(relay->out, 0);
    CHECK_INT(next_survivors(relay), first);
    struct iface_config config = iface->config;
    config.metric++;
    REQUIRE(gnet_configure(iface, &config, NULL));
    CHECK_INT(next_survivors(relay), second);
    gnet_reseed(iface);
    CHECK_INT(next_survivors(relay), first);
    relay_free(relay);
}

TEST(corruption_flips_one_bit_after_the_ethernet_header)
{
    struct relay *relay = relay_new();
    relay_offer(relay, 1, (struct traffic){0});
    simulation_settle(relay->sim);
    const uint8_t *whole = relay->out->frames.items[0].bytes;

    relay_impair(relay, (struct impairment){.corrupt = 1});
    for (size_t i = 1; i <= 100; i++) {
        cable_inject(relay->in, whole, RELAY_FRAME_MIN);
        simulation_settle(relay->sim);
        int flipped = 0;
        for (size_t at = RELAY_IP_AT; at < RELAY_FRAME_MIN; at++)
            flipped += __builtin_popcount(whole[at] ^ relay->out->frames.items[i].bytes[at]);
        CHECK_INT(flipped, 1);
    }
    relay_free(relay);
}

TEST(lifting_an_impairment_frees_what_it_held_in_order)
{
    struct relay *relay = impaired((struct impairment){.rate = {1}, .delay = 60 * SECOND});
    relay_offer(relay, 3, (struct traffic){0});
    simulation_advance(relay->sim, SECOND);
    relay_impair(relay, (struct impairment){0});
    relay_offer(relay, 1, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_TEXT(relay_order(relay).text, "0 1 2 3");
    relay_free(relay);
}

TEST(a_large_tcp_packet_stays_whole_only_where_that_changes_nothing)
{
    const struct {
        struct impairment impairment;
        size_t frames;
    } cases[] = {
        {{.delay = 0}, 1},    {{.delay = MILLISECOND}, 1}, {{.rate = {1000000}}, 5},
        {{.loss = 1e-12}, 5}, {{.corrupt = 1e-12}, 5},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct relay *relay = impaired(cases[i].impairment);
        relay_offer(relay, 1, (struct traffic){.length = 54 + 4500, .segment_size = 1000});
        simulation_advance(relay->sim, SECOND);
        CHECK_INT(relay_sent(relay), cases[i].frames);
        relay_free(relay);
    }
}

TEST(a_wire_without_offloads_gets_finished_segments)
{
    struct relay *relay = relay_new();
    relay->out = simulation_probe(relay->sim, relay->node, NULL);
    relay_offer(relay, 1, (struct traffic){.length = 54 + 4500, .segment_size = 1000});
    simulation_settle(relay->sim);
    CHECK_INT(relay_sent(relay), 5);
    VECTOR_FOREACH (frame, &relay->out->frames)
        CHECK_INT(frame->offload.checksum_start, 0);
    relay_free(relay);
}

static void count_call(void *count)
{
    ++*(int *)count;
}

TEST(a_full_wire_holds_up_no_other_and_needs_no_tick)
{
    struct relay *relay = impaired((struct impairment){.limit = 100});
    struct iface *stuck = cable_iface(relay->out, 0);
    relay->out->full = true;
    relay_offer(relay, 150, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_INT(relay_drops(relay, DROP_OUTPUT_QUEUE_FULL), 50);
    CHECK_INT(core_output_room(stuck), 0);

    int calls = 0;
    struct task room;
    task_init(&room, relay->node->loop, count_call, &calls);
    core_await_room(stuck, &room);
    core_send_frame(cable_iface(relay->in, 0), MAC_BROADCAST, ETHER_TYPE_LLC, "hi", 2);
    simulation_settle(relay->sim);
    CHECK_INT(relay->in->frames.count, 1);
    CHECK_INT(calls, 0);
    CHECK_INT(node_next_deadline(relay->node), NEVER);

    relay->out->full = false;
    simulation_settle(relay->sim);
    CHECK_INT(relay_sent(relay), 100);
    CHECK_INT(calls, 1);
    relay_free(relay);
}

TEST(losing_carrier_drops_what_waits_and_what_is_in_flight)
{
    struct relay *relay = impaired((struct impairment){.rate = {1000, true}, .delay = SECOND});
    relay_offer(relay, 10, (struct traffic){0});
    simulation_advance(relay->sim, 5 * MILLISECOND);
    relay->out->cut = true;
    simulation_settle(relay->sim);
    CHECK_INT(relay_drops(relay, DROP_NO_CARRIER), 10);
    CHECK_INT(core_queued(relay->core), 0);
    relay_free(relay);
}

TEST(buffers_go_back_after_a_burst_and_then_the_node_rests)
{
    struct relay *relay = impaired((struct impairment){.delay = MILLISECOND});
    relay_offer(relay, 2000, (struct traffic){0});
    simulation_advance(relay->sim, MILLISECOND);
    CHECK(relay->core->pool.spares[0].count > 0);
    simulation_advance(relay->sim, 7 * SECOND);
    CHECK(relay->core->pool.spares[0].count == 0);
    CHECK_INT(node_next_deadline(relay->node), NEVER);
    relay_free(relay);
}
