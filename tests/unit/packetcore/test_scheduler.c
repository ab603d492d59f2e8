/* The scheduling policies, against orders and shares worked out on paper. */
#include "tests/unit/support/relay.h"
#include "tests/unit/support/test.h"

enum { A = 5001, B = 5002, OTHER = 9 };

static const struct rate one_a_millisecond = {1000, true};

static struct relay *two_queues(enum sharing_kind sharing, double weight_a, double weight_b,
                                struct rate rate)
{
    struct relay *relay = relay_new();
    relay_add_queue(relay, A, weight_a);
    relay_add_queue(relay, B, weight_b);
    core_set_sharing(relay->core, sharing);
    core_set_pace(relay->core, rate, 0);
    return relay;
}

static void check_order_and_free(struct relay *relay, const char *order)
{
    simulation_advance(relay->sim, SECOND);
    CHECK_TEXT(relay_order(relay).text, order);
    relay_free(relay);
}

TEST(fifo_keeps_the_order_of_arrival_across_classes)
{
    struct relay *relay = two_queues(SHARING_FIFO, 1, 9, one_a_millisecond);
    const uint16_t ports[] = {OTHER, B, B, A, OTHER, A, B};
    for (size_t i = 0; i < ARRAY_SIZE(ports); i++)
        relay_offer(relay, 1, (struct traffic){ports[i]});
    check_order_and_free(relay, "0 1 2 3 4 5 6");
}

TEST(rr_takes_one_packet_from_each_whatever_its_size)
{
    struct relay *relay = two_queues(SHARING_RR, 1, 9, one_a_millisecond);
    relay_offer(relay, 4, (struct traffic){A, 1500});
    relay_offer(relay, 2, (struct traffic){B, 100});
    relay_offer(relay, 1, (struct traffic){OTHER});
    check_order_and_free(relay, "0 4 6 1 5 2 3");
}

/*
 * A gets 1514 bytes a round and B 3028. Round 1: A sends 1000 and keeps 514, B sends 2 x 1200 and
 * keeps 628. Round 2: A has 2028 for two, B 3656 for three. Round 3: A has 1542 for one.
 */
TEST(drr_carries_the_deficit_from_round_to_round)
{
    struct relay *relay = two_queues(SHARING_DRR, 1, 2, one_a_millisecond);
    relay_offer(relay, 4, (struct traffic){A, 1000});
    relay_offer(relay, 6, (struct traffic){B, 1200});
    check_order_and_free(relay, "0 4 5 1 2 6 7 8 3 9");
}

/* Under fluid sharing A's packets end at 500, 1000, 1500 and B's at 400, 800, 1200, 1600. */
TEST(wfq_sends_in_the_order_that_fluid_sharing_would_finish)
{
    struct relay *relay = two_queues(SHARING_WFQ, 1, 3, one_a_millisecond);
    relay_offer(relay, 3, (struct traffic){A, 500});
    relay_offer(relay, 4, (struct traffic){B, 1200});
    check_order_and_free(relay, "3 0 4 1 5 2 6");
}

TEST(a_queue_saves_nothing_up_while_it_is_idle)
{
    const enum sharing_kind by_bytes[] = {SHARING_DRR, SHARING_WFQ};
    for (size_t i = 0; i < ARRAY_SIZE(by_bytes); i++) {
        struct relay *relay = two_queues(by_bytes[i], 1, 1, one_a_millisecond);
        relay_offer(relay, 100, (struct traffic){A, 1514});
        simulation_advance(relay->sim, 50 * MILLISECOND);
        cable_forget(relay->out);
        relay_offer(relay, 50, (struct traffic){B, 1514});
        simulation_advance(relay->sim, 20 * MILLISECOND);

        unsigned from_b = 0;
        for (size_t at = 0; at < 20; at++)
            from_b += relay_port(relay, at) == B;
        CHECK_NEAR(from_b, 10, 1);
        relay_free(relay);
    }
}

TEST(priority_waits_only_for_the_packet_in_service)
{
    struct relay *relay = two_queues(SHARING_PRIORITY, 2, 3, one_a_millisecond);
    relay_offer(relay, 2, (struct traffic){OTHER});
    relay_offer(relay, 3, (struct traffic){A});
    simulation_advance(relay->sim, 1500 * MICROSECOND);
    relay_offer(relay, 2, (struct traffic){B});
    check_order_and_free(relay, "2 3 5 6 4 0 1");
}

TEST(drr_and_wfq_share_bytes_by_weight)
{
    const enum sharing_kind by_bytes[] = {SHARING_DRR, SHARING_WFQ};
    for (size_t i = 0; i < ARRAY_SIZE(by_bytes); i++) {
        struct relay *relay = two_queues(by_bytes[i], 1, 3, (struct rate){8000000});
        for (int round = 0; round < 100; round++) {
            relay_offer(relay, 10, (struct traffic){A, 1400});
            relay_offer(relay, 60, (struct traffic){B, 200});
            simulation_advance(relay->sim, 10 * MILLISECOND);
        }
        size_t bytes[2] = {0};
        for (size_t at = 0; at < relay_sent(relay); at++)
            bytes[relay_port(relay, at) == B] += relay->out->frames.items[at].length;
        CHECK_NEAR(bytes[0], 250000, 4542); /* the bytes of one round */
        CHECK_NEAR(bytes[0] + bytes[1], 1000000, 1400);
        relay_free(relay);
    }
}

TEST(control_packets_go_first_and_find_room_in_an_overload)
{
    struct relay *relay = two_queues(SHARING_PRIORITY, 1000, 1, one_a_millisecond);
    relay_offer(relay, 1000, (struct traffic){A});
    simulation_settle(relay->sim);
    relay_offer(relay, 1, (struct traffic){.type = ETHER_TYPE_ARP});
    simulation_advance(relay->sim, 3 * MILLISECOND);

    CHECK_TEXT(relay_order(relay).text, "0 1000 1");
    CHECK_INT(relay_drops(relay, DROP_QUEUE_FULL), 1000 - 1 - QUEUE_SIZE_DEFAULT);
    relay_free(relay);
}

TEST(a_control_flow_is_one_for_this_node)
{
    struct relay *relay = relay_new();
    simulation_loopback(relay->node, "10.9.9.9");
    core_set_control_flow(relay->core, 17, 520, true);

    CHECK_TEXT(verdict_on(relay->core, 17, IP4(10, 0, 1, 1), 520).queue->name, "default");
    CHECK_TEXT(verdict_on(relay->core, 17, IP4(224, 0, 0, 9), 520).queue->name, "control");
    CHECK_TEXT(verdict_on(relay->core, 17, IP4(10, 9, 9, 9), 520).queue->name, "control");
    core_set_control_flow(relay->core, 17, 520, false);
    CHECK_TEXT(verdict_on(relay->core, 17, IP4(10, 9, 9, 9), 520).queue->name, "default");
    relay_free(relay);
}

TEST(a_packet_takes_the_longer_of_the_cycle_and_its_time_at_the_rate)
{
    struct relay *relay = relay_new();
    core_set_pace(relay->core, (struct rate){8000000}, 300 * MICROSECOND);
    relay_offer(relay, 1, (struct traffic){A, 100});
    relay_offer(relay, 1, (struct traffic){A, 1000});
    simulation_advance(relay->sim, SECOND);
    CHECK_INT(relay_time(relay, 0), 300 * MICROSECOND);
    CHECK_INT(relay_time(relay, 1), 1300 * MICROSECOND);
    relay_free(relay);
}

TEST(a_queue_with_a_delay_holds_up_no_other)
{
    struct relay *relay = relay_new();
    struct class_queue_config config = CLASS_QUEUE_DEFAULTS;
    config.delay = 7 * MILLISECOND;
    core_configure_queue(relay->core, relay_add_queue(relay, A, 1), &config);
    relay_offer(relay, 2, (struct traffic){A});
    relay_offer(relay, 1, (struct traffic){OTHER});
    simulation_advance(relay->sim, SECOND);

    CHECK_TEXT(relay_order(relay).text, "2 0 1");
    CHECK_INT(relay_time(relay, 0), 0);
    CHECK_INT(relay_time(relay, 2), 7 * MILLISECOND);
    relay_free(relay);
}

TEST(packets_freed_from_a_delay_leave_at_the_rate)
{
    struct relay *relay = two_queues(SHARING_DRR, 1, 1, one_a_millisecond);
    struct scheduler *scheduler = relay->core->scheduler;
    struct class_queue_config config = CLASS_QUEUE_DEFAULTS;
    config.delay = 10 * SECOND;
    core_configure_queue(relay->core, &scheduler->fallback, &config);
    relay_offer(relay, 100, (struct traffic){OTHER});
    simulation_advance(relay->sim, SECOND);

    core_configure_queue(relay->core, &scheduler->fallback, &CLASS_QUEUE_DEFAULTS);
    simulation_advance(relay->sim, 10 * MILLISECOND);
    CHECK_INT(relay_sent(relay), 10);
    relay_free(relay);
}

TEST(a_batch_does_not_overflow_a_small_queue_that_is_being_served)
{
    struct relay *relay = relay_new();
    struct class_queue_config config = {.size = 2, .weight = 1};
    core_configure_queue(relay->core, relay_add_queue(relay, A, 1), &config);
    relay_impair(relay, (struct impairment){.limit = 2});
    relay_offer(relay, 500, (struct traffic){A});
    simulation_settle(relay->sim);
    CHECK_INT(relay_sent(relay), 500);
    relay_free(relay);
}

TEST(queues_shrink_and_go_with_packets_in_them)
{
    struct relay *relay = two_queues(SHARING_DRR, 1, 1, one_a_millisecond);
    struct scheduler *scheduler = relay->core->scheduler;
    relay_offer(relay, 10, (struct traffic){A});
    relay_offer(relay, 10, (struct traffic){B});
    simulation_settle(relay->sim);

    struct class_queue_config config = {.size = 3, .weight = 1};
    core_configure_queue(relay->core, scheduler_find(scheduler, "p5002"), &config);
    core_delete_queue(relay->core, scheduler_find(scheduler, "p5001"));
    CHECK_INT(relay_drops(relay, DROP_QUEUE_DELETED), 7 + 9);
    relay_offer(relay, 1, (struct traffic){A});
    check_order_and_free(relay, "0 10 11 12 20");
}

TEST(a_large_tcp_packet_is_cut_up_before_a_scheduler_with_a_rate)
{
    struct relay *relay = two_queues(SHARING_RR, 1, 1, one_a_millisecond);
    relay_offer(relay, 1, (struct traffic){A, 54 + 3000, .segment_size = 1000});
    relay_offer(relay, 1, (struct traffic){B});
    simulation_advance(relay->sim, SECOND);
    CHECK_INT(relay_sent(relay), 4);
    CHECK_INT(relay_port(relay, 1), B);
    CHECK_INT(relay_time(relay, 3), 4 * MILLISECOND);
    relay_free(relay);
}
