/* The RIB and its FIB against a plain list that is searched from end to end. */
#include "base/net/packet.h"
#include "protocols/routing/rib/rib.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

struct offer {
    struct prefix4 prefix;
    enum route_source source;
    ip4_t gateway;
};

struct bench {
    struct simulation *sim;
    struct rib *rib;
    uint16_t iface;
    struct random random;
    VECTOR(struct offer) offers;
};

static struct bench bench_new(uint64_t seed)
{
    struct bench bench = {.sim = simulation_new(), .random = {seed}};
    struct node *node = simulation_node(bench.sim, "r", MODULE_LIST(&rib_module));
    bench.rib = node_module(node, &rib_module);
    bench.iface = cable_iface(simulation_probe(bench.sim, node, NULL), 0)->index;
    simulation_settle(bench.sim);
    return bench;
}

static void bench_free(struct bench *bench)
{
    simulation_free(bench->sim);
    free(bench->offers.items);
}

static void install(struct bench *bench, struct offer offer)
{
    rib_update(bench->rib, &(struct route){.prefix = prefix_from_ip4(offer.prefix),
                                           .source = offer.source,
                                           .nexthop_count = 1,
                                           .nexthops = {nexthop_ip4(offer.gateway, bench->iface)}});
}

static void add(struct bench *bench, struct offer offer)
{
    install(bench, offer);
    VECTOR_FOREACH (old, &bench->offers) {
        if (prefix4_equal(old->prefix, offer.prefix) && old->source == offer.source) {
            *old = offer;
            return;
        }
    }
    VECTOR_PUSH(&bench->offers, offer);
}

static void withdraw_any(struct bench *bench)
{
    struct offer *offer =
        &bench->offers.items[random_below(&bench->random, (uint32_t)bench->offers.count)];
    rib_withdraw(bench->rib, prefix_from_ip4(offer->prefix), offer->source);
    *offer = bench->offers.items[--bench->offers.count];
}

/* 0 if nothing matches. */
static ip4_t linear_lookup(const struct bench *bench, ip4_t address)
{
    const struct offer *best = NULL;
    VECTOR_FOREACH (offer, &bench->offers)
        if (prefix4_contains(offer->prefix, address) &&
            (!best || offer->prefix.length > best->prefix.length ||
             (offer->prefix.length == best->prefix.length && offer->source < best->source)))
            best = offer;
    return best ? best->gateway : 0;
}

/* Mostly at the edges of a prefix, just inside or just outside. */
static ip4_t telling_address(struct bench *bench)
{
    struct random *random = &bench->random;
    ip4_t any = (ip4_t)random_next(random);
    if (bench->offers.count == 0)
        return any;
    struct prefix4 prefix =
        bench->offers.items[random_below(random, (uint32_t)bench->offers.count)].prefix;
    ip4_t choices[] = {prefix.address,
                       prefix.address - 1,
                       prefix4_last(prefix),
                       prefix4_last(prefix) + 1,
                       prefix.address | (any & ~netmask(prefix.length)),
                       any};
    return choices[random_below(random, ARRAY_SIZE(choices))];
}

static ip4_t gateway_of(const struct fib_paths *paths)
{
    return paths ? address_to_ip4(paths->hops[0].gateway) : 0;
}

static void compare_lookups(struct bench *bench)
{
    const struct fib *fib = rib_fib(bench->rib);
    ip4_t addresses[BATCH_MAX];
    struct fib_paths *results[BATCH_MAX];
    for (unsigned i = 0; i < BATCH_MAX; i++)
        addresses[i] = i % 16 == 15 ? addresses[i - 1] : telling_address(bench);
    fib_lookup_batch(fib, addresses, BATCH_MAX, results);

    for (unsigned i = 0; i < BATCH_MAX; i++) {
        ip4_t expected = linear_lookup(bench, addresses[i]);
        struct route route;
        bool found = rib_lookup(bench->rib, address_from_ip4(addresses[i]), &route);
        REQUIRE((found ? address_to_ip4(route.nexthops[0].gateway) : 0) == expected);
        REQUIRE(gateway_of(fib_lookup(fib, addresses[i])) == expected);
        REQUIRE(gateway_of(results[i]) == expected);
    }
}

/* Only the bits of `spread` vary, so a sparse one makes prefixes nest and repeat. */
static struct offer random_offer(struct bench *bench, ip4_t spread, unsigned shortest)
{
    struct random *random = &bench->random;
    struct prefix4 prefix = {(ip4_t)random_next(random) & spread,
                             (uint8_t)(shortest + random_below(random, 33 - shortest))};
    return (struct offer){prefix4_network(prefix), ROUTE_STATIC + random_below(random, 4),
                          1 + random_below(random, 3)};
}

static void churn(uint64_t seed, ip4_t spread)
{
    struct bench bench = bench_new(seed);
    size_t empty_size = fib_bytes(rib_fib(bench.rib));
    for (unsigned round = 0; round < 150; round++) {
        for (unsigned left = 1 + random_below(&bench.random, round % 3 ? 3 : 60); left; left--) {
            if (bench.offers.count && random_below(&bench.random, 5) < 2)
                withdraw_any(&bench);
            else
                add(&bench, random_offer(&bench, spread, 0));
        }
        rib_commit(bench.rib);
        compare_lookups(&bench);
    }
    while (bench.offers.count) {
        withdraw_any(&bench);
        if (bench.offers.count % 16 == 0) {
            rib_commit(bench.rib);
            compare_lookups(&bench);
        }
    }
    CHECK_INT(fib_bytes(rib_fib(bench.rib)), empty_size);
    bench_free(&bench);
}

TEST(random_changes_agree_with_a_linear_search)
{
    static const ip4_t spreads[] = {UINT32_MAX, 0x81010307, 0x000003ff, 0xc30c30c3, 0x0003f0c0};
    for (uint64_t seed = 0; seed < 2 * ARRAY_SIZE(spreads); seed++)
        churn(seed, spreads[seed % ARRAY_SIZE(spreads)]);
}

TEST(a_table_that_is_big_enough_to_be_prefetched_agrees_too)
{
    struct bench bench = bench_new(1);
    for (unsigned i = 0; i < 6000; i++)
        add(&bench, random_offer(&bench, UINT32_MAX, i % 50 ? 16 : 7));
    for (unsigned round = 0; round < 20; round++) {
        if (round == 10)
            add(&bench, (struct offer){{0}, ROUTE_STATIC, 99});
        withdraw_any(&bench);
        rib_commit(bench.rib);
        compare_lookups(&bench);
    }
    CHECK(fib_bytes(rib_fib(bench.rib)) > FIB_CACHED_BYTES);
    bench_free(&bench);
}

TEST(neighbouring_prefixes_that_fill_a_node_can_be_changed_one_by_one)
{
    struct bench bench = bench_new(2);
    for (unsigned i = 0; i < 256; i++)
        add(&bench, (struct offer){{IP4(10, 0, i, 0), 24}, ROUTE_STATIC, 1});
    add(&bench, (struct offer){{IP4(10, 0, 0, 0), 8}, ROUTE_STATIC, 2});
    while (bench.offers.count) {
        rib_commit(bench.rib);
        compare_lookups(&bench);
        withdraw_any(&bench);
    }
    bench_free(&bench);
}

TEST(forwarding_sees_nothing_of_a_change_until_all_of_it)
{
    struct bench bench = bench_new(3);
    const struct fib *fib = rib_fib(bench.rib);
    struct prefix4 first = {IP4(10, 0, 0, 0), 8}, second = {IP4(20, 0, 0, 0), 8};
    install(&bench, (struct offer){first, ROUTE_ISIS, 1});
    simulation_settle(bench.sim);

    rib_refresh_begin(bench.rib, ROUTE_ISIS);
    install(&bench, (struct offer){second, ROUTE_ISIS, 2});
    rib_refresh_end(bench.rib, ROUTE_ISIS);
    CHECK_INT(gateway_of(fib_lookup(fib, first.address)), 1);
    CHECK_INT(gateway_of(fib_lookup(fib, second.address)), 0);

    simulation_settle(bench.sim);
    CHECK_INT(gateway_of(fib_lookup(fib, first.address)), 0);
    CHECK_INT(gateway_of(fib_lookup(fib, second.address)), 2);
    bench_free(&bench);
}

TEST(a_refresh_withdraws_what_it_does_not_repeat_and_only_of_its_source)
{
    struct bench bench = bench_new(4);
    for (unsigned i = 0; i < 1000; i++)
        add(&bench, random_offer(&bench, 0x0003ffff, 20));
    rib_refresh_begin(bench.rib, ROUTE_ISIS);
    for (size_t i = bench.offers.count; i-- > 0;) {
        if (bench.offers.items[i].source != ROUTE_ISIS)
            continue;
        if (i % 2)
            install(&bench, bench.offers.items[i]);
        else
            VECTOR_REMOVE(&bench.offers, i);
    }
    rib_refresh_end(bench.rib, ROUTE_ISIS);
    rib_commit(bench.rib);
    for (unsigned i = 0; i < 50; i++)
        compare_lookups(&bench);
    bench_free(&bench);
}
