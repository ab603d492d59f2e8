/* The queue disciplines and their statistics, on a link that sends one packet a millisecond. */
#include <math.h>

#include "base/net/checksum.h"
#include "base/net/ip4_header.h"
#include "packetcore/gnet/output.h"
#include "packetcore/observe/queue_report.h"
#include "tests/unit/support/relay.h"
#include "tests/unit/support/test.h"

enum { ECN_CAPABLE = 2 };

static struct relay *bottleneck(enum discipline_kind discipline, uint32_t limit)
{
    struct relay *relay = relay_new();
    relay_impair(
        relay, (struct impairment){.rate = {1000, true}, .limit = limit, .discipline = discipline});
    return relay;
}

static struct queue *queue_of(const struct relay *relay)
{
    return &cable_iface(relay->out, 0)->output->data;
}

static bool is_marked(const struct relay *relay, size_t position)
{
    const uint8_t *header = relay->out->frames.items[position].bytes + RELAY_IP_AT;
    CHECK_INT(checksum(header, IP_HEADER_LENGTH), 0);
    return (header[IP_TOS_AT] & IP_ECN_MASK) == IP_ECN_MASK;
}

TEST(taildrop_keeps_the_oldest_and_dropfront_the_newest)
{
    const struct {
        enum discipline_kind discipline;
        enum drop_reason reason;
        const char *order;
    } cases[] = {
        {DISCIPLINE_TAILDROP, DROP_OUTPUT_QUEUE_FULL, "0 1 2 3"},
        {DISCIPLINE_DROPFRONT, DROP_QUEUE_DROP_FRONT, "0 7 8 9"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct relay *relay = bottleneck(cases[i].discipline, 3);
        relay_offer(relay, 10, (struct traffic){0});
        simulation_advance(relay->sim, SECOND);
        CHECK_TEXT(relay_order(relay).text, cases[i].order);
        CHECK_INT(relay_drops(relay, cases[i].reason), 6);
        relay_free(relay);
    }
}

TEST(droponfull_picks_each_queued_packet_equally_often)
{
    struct relay *relay = bottleneck(DISCIPLINE_DROPONFULL, 4);
    for (int round = 0; round < 1000; round++) {
        relay_offer(relay, 6, (struct traffic){0});
        simulation_advance(relay->sim, 10 * MILLISECOND);
    }
    unsigned survived[6] = {0};
    for (size_t at = 0; at < relay_sent(relay); at++) {
        survived[relay_number(relay, at) % 6]++;
        CHECK(at == 0 || relay_number(relay, at) > relay_number(relay, at - 1));
    }
    CHECK_INT(survived[0], 1000); /* in service */
    CHECK_INT(survived[5], 1000); /* the arrival */
    for (int place = 1; place <= 4; place++)
        CHECK_NEAR(survived[place], 750, 55); /* four standard deviations */
    relay_free(relay);
}

/*
 * The wait reaches 5 ms at 5 ms, so the first signal is due at 105 ms. The n-th gap is then
 * 100 / sqrt(n) ms: 205, 275.7, 333.4, 383.4, 428.2, 469.0. Each comes with the next departure.
 */
static const int codel_signals[] = {105, 205, 276, 334, 384, 429, 469};

TEST(codel_drops_when_the_control_law_says)
{
    struct relay *relay = bottleneck(DISCIPLINE_CODEL, 1000);
    relay_offer(relay, 600, (struct traffic){.length = 1000, .tos = ECN_CAPABLE});
    simulation_advance(relay->sim, 500 * MILLISECOND);

    size_t seen = 0;
    for (size_t at = 1; at < relay_sent(relay); at++) {
        if (relay_number(relay, at) == relay_number(relay, at - 1) + 1)
            continue;
        REQUIRE(seen < ARRAY_SIZE(codel_signals));
        CHECK_INT(at, codel_signals[seen++]);
    }
    CHECK_INT(seen, ARRAY_SIZE(codel_signals));
    CHECK_INT(relay_drops(relay, DROP_QUEUE_CODEL), seen);
    relay_free(relay);
}

TEST(codel_marks_at_the_same_moments)
{
    struct relay *relay = bottleneck(DISCIPLINE_CODEL, 1000);
    relay->core->disciplines->codel.ecn = true;
    relay_offer(relay, 600, (struct traffic){.length = 1000, .tos = ECN_CAPABLE});
    simulation_advance(relay->sim, 500 * MILLISECOND);

    for (size_t i = 0; i < ARRAY_SIZE(codel_signals); i++)
        CHECK(is_marked(relay, (size_t)codel_signals[i]));
    CHECK_INT(queue_of(relay)->stats.marked, ARRAY_SIZE(codel_signals));
    CHECK_INT(relay_drops(relay, DROP_QUEUE_CODEL), 0);
    relay_free(relay);
}

TEST(codel_lets_bursts_shorter_than_the_interval_pass)
{
    struct relay *relay = bottleneck(DISCIPLINE_CODEL, 1000);
    for (int burst = 0; burst < 5; burst++) {
        relay_offer(relay, 100, (struct traffic){.length = 1000});
        simulation_advance(relay->sim, 100 * MILLISECOND);
    }
    CHECK_INT(relay_sent(relay), 500);
    relay_free(relay);
}

/* Offers five packets for every four that the link sends. */
static void overload_by_a_quarter(struct relay *relay, int milliseconds, uint8_t tos)
{
    for (int i = 0; i < milliseconds; i++) {
        relay_offer(relay, i % 4 ? 1 : 2, (struct traffic){.tos = tos});
        simulation_advance(relay->sim, MILLISECOND);
    }
}

/*
 * One packet in five must go. Gaps between drops are uniform up to 1 / p, so the share dropped is
 * about 2p / (1 + p), and p is 1/9: two ninths of the way from 20 to 80 packets.
 */
TEST(red_settles_where_its_drops_equal_the_excess)
{
    struct relay *relay = bottleneck(DISCIPLINE_RED, 100);
    relay->core->disciplines->red = (struct red_settings){0.2, 0.8, 0.5};
    overload_by_a_quarter(relay, 6000, 0);
    queues_clear_stats(relay->core);
    overload_by_a_quarter(relay, 4000, 0);

    const struct queue_stats *stats = &queue_of(relay)->stats;
    CHECK_NEAR(stats->drops[DROP_QUEUE_RED], 1000, 30);
    CHECK_INT(stats->drops[DROP_OUTPUT_QUEUE_FULL], 0);
    CHECK_NEAR(queue_of(relay)->red.average, 33.3, 2);
    relay_free(relay);
}

TEST(red_averages_the_depth_and_forgets_it_when_idle)
{
    struct relay *relay = bottleneck(DISCIPLINE_RED, 1000);
    relay_offer(relay, 1, (struct traffic){0});
    simulation_settle(relay->sim);
    relay_offer(relay, 201, (struct traffic){0});
    simulation_settle(relay->sim);

    /* Lemma 1 of Floyd and Jacobson, for arrivals that find 0 to 200 packets. */
    double expected = 201 + (pow(0.998, 201) - 1) / 0.002;
    CHECK_NEAR(queue_of(relay)->red.average, expected, 1e-6);

    simulation_advance(relay->sim, 701 * MILLISECOND);
    relay_offer(relay, 1, (struct traffic){0});
    simulation_settle(relay->sim);
    CHECK_NEAR(queue_of(relay)->red.average, expected * pow(0.998, 500), 1e-6);
    CHECK_INT(relay_drops(relay, DROP_QUEUE_RED), 0);
    relay_free(relay);
}

TEST(red_marks_only_packets_that_allow_it)
{
    for (unsigned tos = 0; tos <= ECN_CAPABLE; tos += ECN_CAPABLE) {
        struct relay *relay = bottleneck(DISCIPLINE_RED, 1000);
        relay->core->disciplines->red = (struct red_settings){0.01, 1, 1, .ecn = true};
        overload_by_a_quarter(relay, 1000, (uint8_t)tos);
        simulation_advance(relay->sim, SECOND);

        unsigned marked = 0;
        for (size_t at = 0; at < relay_sent(relay); at++)
            marked += is_marked(relay, at);
        CHECK_INT(queue_of(relay)->stats.marked, marked);
        CHECK_INT(marked > 0, tos == ECN_CAPABLE);
        CHECK_INT(relay_drops(relay, DROP_QUEUE_RED) > 0, tos != ECN_CAPABLE);
        relay_free(relay);
    }
}

/* The first packet waits 0 ms, the next 1 ms, and so on up to 99 ms. */
TEST(the_statistics_of_a_burst)
{
    struct relay *relay = bottleneck(DISCIPLINE_TAILDROP, 99);
    relay_offer(relay, 120, (struct traffic){.length = 1000});
    simulation_advance(relay->sim, SECOND);

    struct queue_report report = queue_report_take(relay->core);
    const struct queue_row *row = &report.rows.items[report.rows.count - 1];
    CHECK_TEXT(row->name.text, "out:eth1");
    CHECK_INT(row->stats.enqueued, 100);
    CHECK_INT(row->stats.dequeued, 100);
    CHECK_INT(row->stats.drops[DROP_OUTPUT_QUEUE_FULL], 20);
    CHECK_INT(row->stats.peak, 99);
    CHECK_INT(row->stats.bytes, 100000);
    CHECK_NEAR(row->throughput, 8e6, 1);
    CHECK_NEAR(histogram_percentile(&row->stats.waits, 0.5), 49e6, 49e6 * 0.02);
    CHECK_NEAR(histogram_percentile(&row->stats.waits, 0.99), 98e6, 98e6 * 0.02);
    queue_report_free(&report);
    relay_free(relay);
}

/* Two ARP frames a millisecond apart are 512 kbit/s only for that millisecond. */
TEST(a_few_control_frames_hardly_add_to_a_links_throughput)
{
    struct relay *relay = bottleneck(DISCIPLINE_TAILDROP, 1000);
    relay_offer(relay, 2, (struct traffic){.type = ETHER_TYPE_ARP});
    relay_offer(relay, 1000, (struct traffic){.length = 1000});
    simulation_advance(relay->sim, 2 * SECOND);

    struct queue_report report = queue_report_take(relay->core);
    CHECK_NEAR(report.rows.items[report.rows.count - 1].throughput, 8e6 + 512, 1);
    queue_report_free(&report);
    relay_free(relay);
}

TEST(a_histogram_is_within_two_percent_at_every_scale)
{
    for (nanos_t duration = 0; duration < 1000 * SECOND; duration += duration / 7 + 1) {
        struct histogram histogram = {0};
        histogram_add(&histogram, duration, 3);
        CHECK_NEAR(histogram_percentile(&histogram, 0.5), duration, (double)duration * 0.02);
        histogram_free(&histogram);
    }
}

/* Three jumbo frames wait at most: the one that is sent, the first in the queue and one more. */
TEST(codel_drops_nothing_while_one_mtu_waits_behind_the_head)
{
    struct relay *relay = relay_new();
    for (int side = 0; side < 2; side++) {
        struct iface *iface = cable_iface(side ? relay->in : relay->out, 0);
        struct iface_config config = iface->config;
        config.mtu = 9000;
        REQUIRE(gnet_configure(iface, &config, NULL));
    }
    relay_impair(relay, (struct impairment){.rate = {100, true}, .discipline = DISCIPLINE_CODEL});
    relay_offer(relay, 2, (struct traffic){.length = 9014});
    for (int i = 0; i < 100; i++) {
        relay_offer(relay, 1, (struct traffic){.length = 9014});
        simulation_advance(relay->sim, 10 * MILLISECOND);
    }
    simulation_advance(relay->sim, SECOND);
    CHECK_INT(relay_drops(relay, DROP_QUEUE_CODEL), 0);
    CHECK_INT(relay_sent(relay), 102);
    relay_free(relay);
}

static double link_throughput(const struct relay *relay)
{
    struct queue_report report = queue_report_take(relay->core);
    double throughput = report.rows.items[report.rows.count - 1].throughput;
    queue_report_free(&report);
    return throughput;
}

TEST(an_idle_link_has_no_rate_and_the_next_transfer_has_its_own)
{
    struct relay *relay = bottleneck(DISCIPLINE_TAILDROP, 1000);
    for (uint32_t length = 500; length <= 1000; length += 500) {
        relay_offer(relay, 100, (struct traffic){.length = length});
        simulation_advance(relay->sim, SECOND);
        CHECK_NEAR(link_throughput(relay), length * 8000.0, 1);
        simulation_advance(relay->sim, 5 * SECOND);
        CHECK_NEAR(link_throughput(relay), 0, 0);
    }
    relay_free(relay);
}

TEST(two_packets_close_together_are_no_megabit)
{
    struct relay *relay = relay_new();
    for (int i = 0; i < 2; i++) {
        relay_offer(relay, 1, (struct traffic){.length = 125});
        simulation_advance(relay->sim, i ? SECOND : MILLISECOND);
    }
    CHECK_NEAR(link_throughput(relay), 1000, 2);
    relay_free(relay);
}
