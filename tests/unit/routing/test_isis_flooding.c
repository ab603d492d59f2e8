/* The update process, seen by a neighbour on either side of one router. */
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/isis_peer.h"
#include "tests/unit/support/test.h"

#define MOMENT (100 * MILLISECOND)

struct bench {
    struct simulation *sim;
    struct node *router;
    struct isis *isis;
    struct peer left, right;
};

static struct bench bench_new(void)
{
    struct bench bench = {.sim = simulation_new()};
    bench.router = isis_router(bench.sim, 1);
    bench.isis = isis_of(bench.router);
    bench.left = peer_new(bench.sim, bench.router, 2, CIRCUIT_P2P);
    bench.right = peer_new(bench.sim, bench.router, 3, CIRCUIT_P2P);
    peer_come_up(&bench.left);
    peer_come_up(&bench.right);
    peer_acknowledge(&bench.left);
    REQUIRE(!flood_is_pending(bench.isis));
    return bench;
}

static void send_many(struct peer *peer, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        peer_lsp(peer, (struct lsp_entry){router_id(100 + i), 1, 1200}, NULL, 0);
}

static struct lsp_entry own_lsp(const struct bench *bench)
{
    return lsp_to_entry(lsdb_find(&bench->isis->lsdb, router_id(1)), bench->sim->clock.now);
}

TEST(a_new_lsp_is_passed_on_at_once_with_unknown_tlvs_untouched_and_acknowledged)
{
    struct bench bench = bench_new();
    static const uint8_t tlvs[] = {250, 3, 1, 2, 3, TLV_NEIGHBOURS, 2, 0xff, 0xff, 99, 0};
    struct lsp_entry sent =
        peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 5, 600}, tlvs, sizeof tlvs);
    struct pdu heard = peer_heard_lsp(&bench.right, router_id(9));
    CHECK_INT(heard.lsp.checksum, sent.checksum);
    REQUIRE(heard.tlvs.left == sizeof tlvs);
    CHECK(memcmp(heard.tlvs.next, tlvs, sizeof tlvs) == 0);

    simulation_advance(bench.sim, MOMENT);
    CHECK_INT(peer_heard_mention(&bench.left, router_id(9)).sequence, 5);
    CHECK_INT(peer_count(&bench.left, PDU_LSP), 0);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 4, 600}, NULL, 0);
    CHECK_INT(peer_heard_lsp(&bench.left, router_id(9)).lsp.sequence, 5);
    simulation_free(bench.sim);
}

TEST(an_unknown_lsp_in_a_csnp_is_requested_and_nothing_with_sequence_0_is_flooded)
{
    struct bench bench = bench_new();
    struct lsp_entry entries[] = {own_lsp(&bench), {router_id(9), 5, 600, 0x1234}};
    peer_snp(&bench.left, PDU_CSNP, entries, ARRAY_SIZE(entries));
    simulation_advance(bench.sim, MOMENT);
    struct lsp_entry request = peer_heard_mention(&bench.left, router_id(9));
    CHECK_INT(request.id, router_id(9));
    CHECK_INT(request.sequence, 0);

    peer_snp(&bench.right, PDU_CSNP, entries, 1);
    peer_snp(&bench.right, PDU_PSNP, &request, 1);
    peer_lsp(&bench.left, request, NULL, 0);
    simulation_advance(bench.sim, 30 * SECOND);
    CHECK_INT(peer_count(&bench.left, PDU_LSP) + peer_count(&bench.right, PDU_LSP), 0);
    CHECK_INT(bench.isis->counters.refused[REFUSED_ZERO_SEQUENCE], 1);
    simulation_free(bench.sim);
}

static size_t check_csnp(const struct pdu *csnp)
{
    struct reader tlvs = csnp->tlvs;
    for (struct tlv tlv; tlv_read(&tlvs, &tlv);)
        CHECK(tlv.value.left % 16 == 0 && tlv.value.left / 16 <= 15);
    size_t count = 0;
    struct item_reader items = {.tlvs = csnp->tlvs};
    for (struct lsp_entry entry; lsp_entry_read(&items, &entry); count++)
        CHECK(entry.id >= csnp->first && entry.id <= csnp->last);
    return count;
}

TEST(csnps_hold_15_entries_a_tlv_and_their_ranges_cover_every_id)
{
    static const unsigned sizes[] = {16, 90, 91, 180, 2000};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        struct bench bench = bench_new();
        send_many(&bench.left, sizes[i] - 1);
        struct peer late = peer_new(bench.sim, bench.router, 4, CIRCUIT_P2P);
        peer_hello(&late, ADJACENCY_INIT, 10);
        simulation_advance(bench.sim, MOMENT);

        size_t position = 0, entries = 0;
        isis_id_t last = ISIS_ID_LAST;
        for (struct pdu csnp; peer_next(&late, PDU_CSNP, &position, &csnp); last = csnp.last) {
            CHECK(csnp.first == last + 1);
            entries += check_csnp(&csnp);
        }
        CHECK(last == ISIS_ID_LAST);
        CHECK_INT(entries, sizes[i]);
        CHECK_INT(peer_count(&late, PDU_CSNP), (sizes[i] + 89) / 90);
        simulation_free(bench.sim);
    }
}

TEST(our_own_lsp_from_before_a_restart_is_outbid_or_purged)
{
    struct bench bench = bench_new();
    peer_lsp(&bench.left, (struct lsp_entry){router_id(1), 70, 600}, NULL, 0);
    CHECK_INT(peer_heard_lsp(&bench.left, router_id(1)).lsp.sequence, 71);
    CHECK(peer_heard_lsp(&bench.right, router_id(1)).tlvs.left > 0);

    peer_lsp(&bench.left, (struct lsp_entry){router_id(1), 71, 1200}, NULL, 0);
    CHECK_INT(own_lsp(&bench).sequence, 72);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(1), 72, 0}, NULL, 0);
    CHECK_INT(own_lsp(&bench).sequence, 73);
    struct lsp_entry twin = own_lsp(&bench);
    twin.lifetime = 30;
    peer_snp(&bench.left, PDU_CSNP, &twin, 1);
    CHECK_INT(own_lsp(&bench).sequence, 74);

    peer_lsp(&bench.left, (struct lsp_entry){router_id(1) + 3, 8, 600}, NULL, 0);
    struct lsp_entry purge = peer_heard_lsp(&bench.left, router_id(1) + 3).lsp;
    CHECK_INT(purge.sequence, 8);
    CHECK_INT(purge.lifetime, 0);
    simulation_free(bench.sim);
}

TEST(sequence_numbers_start_again_when_they_run_out)
{
    struct bench bench = bench_new();
    peer_lsp(&bench.left, (struct lsp_entry){router_id(1), UINT32_MAX, 600}, NULL, 0);
    CHECK_INT(own_lsp(&bench).sequence, UINT32_MAX);
    CHECK_INT(own_lsp(&bench).lifetime, 0);
    simulation_advance(bench.sim, 62 * SECOND);
    CHECK_INT(peer_heard_lsp(&bench.left, router_id(1)).lsp.sequence, 1);
    simulation_free(bench.sim);
}

TEST(a_purge_is_flooded_and_kept_for_60_seconds)
{
    struct bench bench = bench_new();
    peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 5, 600}, NULL, 0);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 5, 0}, NULL, 0);
    CHECK_INT(peer_count(&bench.right, PDU_LSP), 2);
    CHECK_INT(peer_heard_lsp(&bench.right, router_id(9)).lsp.lifetime, 0);
    simulation_advance(bench.sim, 60 * SECOND - 1);
    CHECK(lsdb_find(&bench.isis->lsdb, router_id(9)));
    simulation_advance(bench.sim, 1);
    CHECK(!lsdb_find(&bench.isis->lsdb, router_id(9)));

    /* Having forgotten it, the router only acknowledges another copy. */
    cable_forget(bench.left.cable);
    cable_forget(bench.right.cable);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 5, 0}, NULL, 0);
    simulation_advance(bench.sim, 10 * SECOND);
    CHECK_INT(peer_heard_mention(&bench.left, router_id(9)).sequence, 5);
    CHECK_INT(peer_count(&bench.right, PDU_LSP), 0);
    simulation_free(bench.sim);
}

TEST(an_lsp_ages_and_is_purged_when_its_time_is_up)
{
    struct bench bench = bench_new();
    struct lsp_entry entry =
        peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 5, 30}, "\x89\x01x", 3);
    simulation_advance(bench.sim, 10 * SECOND);
    peer_lsp(&bench.left, (struct lsp_entry){entry.id, 1, 30}, NULL, 0);
    CHECK_INT(peer_heard_lsp(&bench.left, entry.id).lsp.lifetime, 20);
    simulation_advance(bench.sim, 20 * SECOND);
    struct pdu purge = peer_heard_lsp(&bench.right, entry.id);
    CHECK_INT(purge.lsp.lifetime, 0);
    CHECK_INT(purge.whole.left, LSP_HEADER_LENGTH);
    CHECK_INT(bench.isis->counters.lsps_expired, 1);
    simulation_free(bench.sim);
}

TEST(a_silent_neighbour_gets_one_window_and_a_few_probes_and_later_all_the_rest)
{
    struct bench bench = bench_new();
    send_many(&bench.left, 300);
    simulation_advance(bench.sim, 2 * SECOND);
    /* With 300 LSPs the patience is 320 ms, so probes leave after 0.32, 0.64, 1.28 and 1.92 s. */
    CHECK_INT(peer_count(&bench.right, PDU_LSP), WINDOW_SIZE + 4);

    size_t heard = 0;
    for (unsigned round = 0; round < 5; round++) {
        heard += peer_count(&bench.right, PDU_LSP);
        peer_acknowledge(&bench.right);
        simulation_advance(bench.sim, MOMENT);
    }
    CHECK_INT(heard, 300 + 4);
    CHECK(!flood_is_pending(bench.isis));
    simulation_free(bench.sim);
}

TEST(in_a_storm_lsps_are_read_at_the_next_round_and_afterwards_at_once)
{
    struct bench bench = bench_new();
    send_many(&bench.left, 20);
    CHECK(lsdb_find(&bench.isis->lsdb, router_id(100)));
    CHECK(!lsdb_find(&bench.isis->lsdb, router_id(119)));
    simulation_advance(bench.sim, 20 * MILLISECOND);
    CHECK_INT(peer_count(&bench.right, PDU_LSP), 20);

    simulation_advance(bench.sim, 20 * MILLISECOND);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 1, 600}, NULL, 0);
    CHECK_INT(peer_count(&bench.right, PDU_LSP), 21);
    simulation_free(bench.sim);
}

TEST(an_lsp_is_sent_again_as_soon_as_a_later_one_is_acknowledged)
{
    struct bench bench = bench_new();
    peer_lsp(&bench.left, (struct lsp_entry){router_id(8), 1, 600}, NULL, 0);
    cable_forget(bench.right.cable);
    simulation_advance(bench.sim, MILLISECOND);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(9), 1, 600}, NULL, 0);
    peer_acknowledge(&bench.right);
    CHECK_INT(peer_count(&bench.right, PDU_LSP), 1);
    CHECK_INT(peer_heard_lsp(&bench.right, router_id(8)).lsp.sequence, 1);
    simulation_free(bench.sim);
}

TEST(a_full_database_refuses_new_lsps_and_sets_the_overload_bit_until_there_is_room)
{
    struct bench bench = bench_new();
    command_run(bench.router, "isis limits -lsps 10");
    send_many(&bench.left, 30);
    simulation_advance(bench.sim, MOMENT);
    CHECK_INT(bench.isis->lsdb.sorted.count, 10);
    CHECK_INT(bench.isis->counters.refused[REFUSED_DATABASE_FULL], 21);
    CHECK(peer_heard_lsp(&bench.left, router_id(1)).lsp_flags & LSP_OVERLOAD);
    peer_lsp(&bench.left, (struct lsp_entry){router_id(100), 2, 600}, NULL, 0);
    CHECK_INT(lsdb_find(&bench.isis->lsdb, router_id(100))->sequence, 2);

    command_run(bench.router, "isis limits -lsps 100");
    simulation_advance(bench.sim, SECOND);
    CHECK_INT(peer_count(&bench.left, PDU_CSNP), 1);
    CHECK_INT(peer_heard_lsp(&bench.left, router_id(1)).lsp_flags, LSP_LEVEL_2);
    simulation_free(bench.sim);
}

TEST(two_routers_with_one_system_id_cannot_make_us_originate_without_pause)
{
    struct bench bench = bench_new();
    uint64_t before = bench.isis->counters.lsps_originated;
    for (unsigned i = 0; i < 1000; i++) {
        peer_lsp(&bench.left, (struct lsp_entry){router_id(1), own_lsp(&bench).sequence + 1, 600},
                 NULL, 0);
        simulation_advance(bench.sim, MILLISECOND);
    }
    CHECK_INT(bench.isis->counters.lsps_originated - before, 6 + 5);
    simulation_free(bench.sim);
}
