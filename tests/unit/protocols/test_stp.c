/* Spanning tree on simulated switches, judged by a computation that shares nothing with it. */
#include "base/text/json.h"
#include "protocols/stp/private.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

enum { SWITCHES_MAX = 12, LINKS_MAX = 30 };

struct campus {
    struct simulation *sim;
    struct node *switches[SWITCHES_MAX];
    struct cable *links[LINKS_MAX];
    size_t ends[LINKS_MAX][2];
    size_t switch_count, link_count;
    uint16_t priorities[SWITCHES_MAX];
    struct random random;
    unsigned loops;
};

static void add_switch(struct campus *campus, uint16_t priority)
{
    size_t number = campus->switch_count++;
    campus->switches[number] = simulation_node(campus->sim, word_printf("s%zu", number).text,
                                               MODULE_LIST(&bridge_module, &stp_module));
    campus->priorities[number] = priority;
    command_run(campus->switches[number], "stp enable -priority %u", priority);
}

static struct iface *add_port(struct cable *cable, struct node *node, uint32_t metric)
{
    struct iface *iface = cable_plug(cable, node, NULL);
    struct iface_config config = iface->config;
    config.port = (struct switchport){PORT_ACCESS, 1};
    config.metric = metric;
    REQUIRE(gnet_configure(iface, &config, NULL));
    return iface;
}

static struct cable *join(struct campus *campus, size_t a, size_t b, uint32_t metric)
{
    size_t link = campus->link_count++;
    struct cable *cable = campus->links[link] = simulation_cable(campus->sim);
    campus->ends[link][0] = a;
    campus->ends[link][1] = b;
    add_port(cable, campus->switches[a], metric);
    add_port(cable, campus->switches[b], metric);
    return cable;
}

/* Switches in a row, the first of them the root. */
static struct campus chain(size_t length)
{
    struct campus campus = {simulation_new()};
    for (size_t i = 0; i < length; i++) {
        add_switch(&campus, (uint16_t)(4096 * i));
        if (i)
            join(&campus, i - 1, i, 10);
    }
    return campus;
}

static const char *port_says(const struct iface *iface, const char *key)
{
    size_t i;
    const json_t *row;
    json_array_foreach (json_object_get(command_json(iface->node, "stp show"), "ports"), i, row)
        if (strcmp(json_get_text(row, "interface", ""), iface->name) == 0)
            return json_get_text(row, key, json_get_flag(row, key) ? "yes" : "no");
    return "";
}

static bool forwards(const struct iface *iface)
{
    const struct bridge *bridge = node_module(iface->node, &bridge_module);
    return bridge->port_states[iface->index] == PORT_FORWARDING;
}

static bool has_loop(const struct campus *campus)
{
    size_t group[SWITCHES_MAX];
    for (size_t i = 0; i < SWITCHES_MAX; i++)
        group[i] = i;
    for (size_t link = 0; link < campus->link_count; link++) {
        const struct cable *cable = campus->links[link];
        if (cable->cut || !forwards(cable_iface(cable, 0)) || !forwards(cable_iface(cable, 1)))
            continue;
        size_t a = group[campus->ends[link][0]], b = group[campus->ends[link][1]];
        if (a == b)
            return true;
        for (size_t i = 0; i < SWITCHES_MAX; i++)
            group[i] = group[i] == a ? b : group[i];
    }
    return false;
}

/* Lets the switches work in a random order, and looks for a loop after every step. */
static void run(struct campus *campus, nanos_t duration)
{
    for (nanos_t passed = 0; passed <= duration; passed += 100 * MILLISECOND) {
        campus->sim->clock.now += passed ? 100 * MILLISECOND : 0;
        for (unsigned idle = 0; idle < 8 * campus->switch_count;) {
            size_t next = random_below(&campus->random, (uint32_t)campus->switch_count);
            idle = node_step(campus->switches[next]) ? 0 : idle + 1;
            campus->loops += !idle && has_loop(campus);
        }
    }
}

/* The expected tree: Bellman-Ford on (root, cost), and then the tie-breaks of 17.6. */
struct rank {
    uint64_t root, cost, bridge, port, own_port;
};

static bool is_better(struct rank a, struct rank b)
{
    const uint64_t x[] = {a.root, a.cost, a.bridge, a.port, a.own_port};
    const uint64_t y[] = {b.root, b.cost, b.bridge, b.port, b.own_port};
    for (size_t i = 0; i < ARRAY_SIZE(x); i++)
        if (x[i] != y[i])
            return x[i] < y[i];
    return false;
}

static uint64_t identifier(const struct campus *campus, size_t number)
{
    uint64_t lowest = UINT64_MAX;
    GNET_FOREACH (iface, campus->switches[number]) {
        uint64_t id = campus->priorities[number];
        for (size_t i = 0; i < 6; i++)
            id = id << 8 | iface->config.mac.bytes[i];
        lowest = MIN(lowest, id);
    }
    return lowest;
}

static struct rank offer(const struct campus *campus, const struct rank *best, size_t link,
                         int side)
{
    size_t number = campus->ends[link][side];
    return (struct rank){best[number].root, best[number].cost, identifier(campus, number),
                         cable_iface(campus->links[link], (size_t)side)->index};
}

static void find_best_ways(const struct campus *campus, struct rank *best)
{
    for (size_t i = 0; i < campus->switch_count; i++)
        best[i] = (struct rank){identifier(campus, i)};
    for (size_t turn = 0; turn < 2 * campus->link_count * (campus->switch_count + 1); turn++) {
        size_t link = turn / 2 % campus->link_count;
        int side = (int)(turn % 2);
        const struct iface *iface = cable_iface(campus->links[link], (size_t)side);
        struct rank way = offer(campus, best, link, !side);
        way.cost += iface->config.metric;
        way.own_port = iface->index;
        if (!campus->links[link]->cut && is_better(way, best[campus->ends[link][side]]))
            best[campus->ends[link][side]] = way;
    }
}

static unsigned count_wrong_ports(const struct campus *campus)
{
    struct rank best[SWITCHES_MAX];
    find_best_ways(campus, best);
    unsigned wrong = 0;
    for (size_t turn = 0; turn < 2 * campus->link_count; turn++) {
        size_t link = turn / 2;
        int side = (int)(turn % 2);
        const struct iface *iface = cable_iface(campus->links[link], (size_t)side);
        const char *role = "alternate";
        if (campus->links[link]->cut)
            role = "disabled";
        else if (best[campus->ends[link][side]].own_port == iface->index)
            role = "root";
        else if (is_better(offer(campus, best, link, side), offer(campus, best, link, !side)))
            role = "designated";
        wrong += strcmp(port_says(iface, "role"), role) != 0 ||
                 forwards(iface) != (role[0] == 'r' || strcmp(role, "designated") == 0);
    }
    return wrong;
}

static struct campus random_campus(uint64_t seed)
{
    struct campus campus = {simulation_new(), .random = {seed}};
    uint32_t count = 3 + random_below(&campus.random, SWITCHES_MAX - 2);
    for (uint32_t i = 0; i < count; i++) {
        add_switch(&campus, (uint16_t)(4096 * random_below(&campus.random, 3)));
        if (i)
            join(&campus, random_below(&campus.random, i), i, 1 + random_below(&campus.random, 3));
    }
    for (uint32_t extra = 1 + random_below(&campus.random, count); extra; extra--) {
        uint32_t a = random_below(&campus.random, count);
        uint32_t b = (a + 1 + random_below(&campus.random, count - 1)) % count;
        join(&campus, a, b, 1 + random_below(&campus.random, 3));
    }
    return campus;
}

TEST(random_networks_get_the_standard_tree_never_loop_and_heal_within_a_second)
{
    const char *more = getenv("GROUTER_SEEDS");
    for (uint64_t seed = 1; seed <= (more ? strtoul(more, NULL, 10) : 25); seed++) {
        struct campus campus = random_campus(seed);
        run(&campus, 2 * SECOND);
        unsigned wrong = count_wrong_ports(&campus), late = 0;
        for (int round = 0; round < 6; round++) {
            campus.links[random_below(&campus.random, (uint32_t)campus.link_count)]->cut ^= true;
            run(&campus, SECOND);
            late += count_wrong_ports(&campus);
        }
        CHECK_TEXT(word_printf("%ju: %u wrong, %u late, %u loops", (uintmax_t)seed, wrong, late,
                               campus.loops)
                       .text,
                   word_printf("%ju: 0 wrong, 0 late, 0 loops", (uintmax_t)seed).text);
        simulation_free(campus.sim);
    }
}

static size_t count_frames(const struct cable *cable, const struct iface *from)
{
    size_t count = 0;
    VECTOR_FOREACH (frame, &cable->frames)
        count += frame->from == from;
    return count;
}

TEST(a_stable_chain_sends_one_bpdu_each_hello_and_only_away_from_the_root)
{
    struct campus campus = chain(3);
    simulation_advance(campus.sim, 30 * SECOND);
    campus.links[1]->watched = true;
    simulation_advance(campus.sim, 20 * SECOND);
    CHECK_INT(count_frames(campus.links[1], cable_iface(campus.links[1], 0)), 10);
    CHECK_INT(count_frames(campus.links[1], cable_iface(campus.links[1], 1)), 0);
    simulation_free(campus.sim);
}

TEST(a_looped_half_that_loses_the_root_heals_at_once_and_without_a_storm)
{
    struct campus campus = chain(4);
    struct cable *closing = join(&campus, 3, 1, 10);
    simulation_advance(campus.sim, 10 * SECOND + SECOND / 2);
    closing->watched = true;
    campus.links[0]->cut = true;
    for (int second = 0; second < 10; second++) {
        simulation_advance(campus.sim, second ? SECOND : SECOND / 4);
        CHECK(count_frames(closing, cable_iface(closing, 0)) <= TX_HOLD_COUNT);
        CHECK(count_frames(closing, cable_iface(closing, 1)) <= TX_HOLD_COUNT);
        CHECK_INT(count_wrong_ports(&campus), 0);
        cable_forget(closing);
    }
    simulation_advance(campus.sim, 10 * SECOND);
    CHECK_INT(closing->frames.count, 5);
    simulation_free(campus.sim);
}

static void inject_bpdu(struct cable *cable, const struct bpdu *bpdu, size_t missing)
{
    uint8_t frame[64] = {0x01, 0x80, 0xc2, 0, 0, 0, 2, 0, 0, 0, 0, 9};
    struct writer out = writer_of(frame + ETHER_HEADER_LENGTH, BPDU_LENGTH_MAX);
    bpdu_write(&out, bpdu);
    store_be16(frame + ETHER_TYPE_AT, (uint16_t)(out.length - missing));
    cable_inject(cable, frame, sizeof frame);
    simulation_settle(cable->simulation);
}

static struct cable *add_probe(struct campus *campus, size_t number)
{
    struct cable *cable = simulation_cable(campus->sim);
    cable->watched = true;
    add_port(cable, campus->switches[number], 10);
    simulation_settle(campus->sim);
    return cable;
}

static const struct bpdu best_root = {BPDU_RST, BPDU_ROLE_DESIGNATED, {1, 0, 1, 1}, {5, 20, 2, 15}};

TEST(message_age_grows_by_one_each_hop_and_expires_at_max_age)
{
    struct campus campus = chain(1);
    struct cable *in = add_probe(&campus, 0), *out = add_probe(&campus, 0);
    struct bpdu old = best_root, passed_on;
    old.times.message_age = 20;
    inject_bpdu(in, &old, 0);
    CHECK_TEXT(port_says(cable_iface(in, 0), "role"), "designated");

    inject_bpdu(in, &best_root, 0);
    const struct sent_frame *last = &out->frames.items[out->frames.count - 1];
    REQUIRE(bpdu_read(reader_of(last->bytes + 14, last->length - 14), &passed_on));
    CHECK_INT(passed_on.times.message_age, 6);
    CHECK_INT(passed_on.priority.root_path_cost, 20000);

    simulation_advance(campus.sim, 5 * SECOND);
    CHECK_TEXT(port_says(cable_iface(in, 0), "role"), "root");
    simulation_advance(campus.sim, SECOND);
    CHECK_TEXT(port_says(cable_iface(in, 0), "role"), "designated");
    simulation_free(campus.sim);
}

TEST(a_neighbour_that_keeps_changing_its_news_cannot_make_us_send_faster)
{
    struct campus campus = chain(1);
    struct cable *in = add_probe(&campus, 0), *out = add_probe(&campus, 0);
    struct bpdu news = best_root;
    for (news.priority.root_path_cost = 100; news.priority.root_path_cost > 50;) {
        inject_bpdu(in, &news, 0);
        news.priority.root_path_cost--;
    }
    CHECK_INT(count_frames(out, cable_iface(out, 0)), TX_HOLD_COUNT);
    simulation_free(campus.sim);
}

static void inject_broadcast(struct cable *cable)
{
    const uint8_t frame[60] = {255, 255, 255, 255, 255, 255, 2, 0, 0, 0, 0, 7, 0x88, 0xb5};
    cable_inject(cable, frame, sizeof frame);
    simulation_settle(cable->simulation);
}

static size_t count_stations(struct node *node)
{
    return json_array_size(json_object_get(command_json(node, "mac show"), "macs"));
}

TEST(a_port_without_carrier_is_disabled_and_flushed_and_starts_again_as_no_edge)
{
    struct campus campus = chain(1);
    struct cable *cable = add_probe(&campus, 0);
    const struct iface *port = cable_iface(cable, 0);
    inject_broadcast(cable);
    CHECK_INT(port->node->core->counters.drops[DROP_STP_BLOCKED], 1);
    simulation_advance(campus.sim, 3 * SECOND);
    CHECK_TEXT(port_says(port, "edge"), "yes");
    inject_broadcast(cable);
    CHECK_INT(count_stations(port->node), 1);

    cable->cut = true;
    simulation_advance(campus.sim, 5 * SECOND);
    CHECK_TEXT(port_says(port, "role"), "disabled");
    CHECK_INT(count_stations(port->node), 0);
    cable->cut = false;
    simulation_advance(campus.sim, SECOND);
    CHECK_TEXT(port_says(port, "state"), "discarding");
    CHECK_TEXT(port_says(port, "edge"), "no");
    simulation_free(campus.sim);
}

TEST(a_second_cut_flushes_distant_switches_at_once)
{
    struct campus campus = chain(4);
    join(&campus, 0, 1, 10);
    simulation_advance(campus.sim, SECOND);
    inject_broadcast(campus.links[0]);
    CHECK_INT(count_stations(campus.switches[2]), 1);
    struct cable *far = campus.links[2];
    command_run(campus.switches[2], "mac clear");
    inject_broadcast(far); /* switch 2 learns the station on its port away from the root */
    campus.links[0]->cut = true;
    simulation_settle(campus.sim);
    CHECK_INT(count_stations(campus.switches[2]), 0);
    simulation_free(campus.sim);
}

TEST(a_classic_neighbour_gets_classic_bpdus_and_the_full_delay)
{
    struct campus campus = chain(3);
    join(&campus, 2, 0, 10);
    command_run(campus.switches[1], "stp enable -version stp -priority 0");
    command_run(campus.switches[0], "stp enable -priority 4096");
    campus.priorities[0] = 4096;
    campus.priorities[1] = 0;
    run(&campus, 25 * SECOND);
    CHECK_TEXT(port_says(cable_iface(campus.links[0], 0), "version"), "stp");
    CHECK_TEXT(port_says(cable_iface(campus.links[2], 0), "version"), "rstp");
    CHECK_TEXT(port_says(cable_iface(campus.links[0], 1), "state"), "learning");
    run(&campus, 11 * SECOND);
    CHECK_INT(count_wrong_ports(&campus) + campus.loops, 0);
    simulation_free(campus.sim);
}

TEST(a_cable_between_two_ports_of_one_switch_makes_a_backup_port)
{
    struct campus campus = chain(1);
    struct cable *cable = join(&campus, 0, 0, 10);
    run(&campus, 10 * SECOND);
    CHECK_TEXT(port_says(cable_iface(cable, 1), "role"), "backup");
    CHECK_INT(campus.loops, 0);
    simulation_free(campus.sim);
}

static bool is_from(void *iface, const struct sent_frame *frame)
{
    return frame->from == iface;
}

TEST(a_link_that_works_one_way_stays_blocked)
{
    struct campus campus = chain(2);
    struct cable *second = join(&campus, 0, 1, 10);
    run(&campus, 5 * SECOND);
    second->loses = is_from;
    second->context = cable_iface(second, 0);
    run(&campus, 15 * SECOND);
    campus.loops = 0;
    run(&campus, 60 * SECOND);
    CHECK_INT(campus.loops, 0);
    simulation_free(campus.sim);
}

TEST(malformed_bpdus_are_counted_and_change_nothing)
{
    struct campus campus = chain(1);
    struct cable *cable = add_probe(&campus, 0);
    struct bpdu stale = best_root, unknown = best_root;
    stale.type = BPDU_CONFIG;
    stale.times.message_age = 20;
    unknown.type = 7;
    inject_bpdu(cable, &best_root, 1);
    inject_bpdu(cable, &stale, 0);
    inject_bpdu(cable, &unknown, 0);
    CHECK_INT(campus.switches[0]->core->counters.drops[DROP_STP_MALFORMED], 3);
    CHECK_TEXT(port_says(cable_iface(cable, 0), "role"), "designated");
    CHECK_CONTAINS(command_error(campus.switches[0], "stp enable -max-age 40s"), "at least 21s");
    simulation_free(campus.sim);
}
