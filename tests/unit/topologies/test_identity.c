/* Resolving an edited topology against the running one. */
#include "base/random.h"
#include "tests/unit/support/test.h"
#include "tests/unit/support/topology.h"

static void describe_end(const struct topo_end *end, struct text *out)
{
    text_printf(out, "%s:%s %s %s; ", end->node->name, end->interface, PREFIX4_TEXT(end->address),
                MAC_TEXT(end->mac));
}

/* All that an unchanged link must keep, whichever way round it is written. */
static char *describe(const struct topo_link *link)
{
    struct text text = {0};
    size_t first = strcmp(link->ends[0].node->name, link->ends[1].node->name) > 0;
    describe_end(&link->ends[first], &text);
    describe_end(&link->ends[!first], &text);
    return text_take(&text);
}

static void check_alike(const struct topo_link *link, const struct topo_link *other)
{
    char *actual = describe(link), *expected = describe(other);
    CHECK_TEXT(actual, expected);
    free(actual);
    free(expected);
}

static void check_kept(const struct topology *edited, size_t index, const struct topology *running,
                       size_t old_index)
{
    const struct topo_link *link = edited->links.items[index],
                           *old = running->links.items[old_index];
    CHECK_INT(link->id, old->id);
    CHECK(link->ends[0].previous && link->ends[0].previous->link == old);
    check_alike(link, old);
}

static const struct topo_end *end_of(const struct topology *topology, size_t link, size_t side)
{
    return &topology->links.items[link]->ends[side];
}

/* A lab stores its topology as a file, and so does `save`. */
static void check_survives_a_file(const struct topology *topology)
{
    struct text yaml = {0};
    topology_write_yaml(topology, &yaml);
    struct topology *again = topology_of(yaml.bytes, NULL);
    for (size_t i = 0; i < topology->links.count; i++)
        check_alike(again->links.items[i], topology->links.items[i]);
    topology_free(again);
    text_free(&yaml);
}

static void finish(struct topology *edited, struct topology *running)
{
    check_survives_a_file(edited);
    topology_free(edited);
    topology_free(running);
}

TEST(a_link_put_in_front_takes_what_is_free_and_moves_nothing)
{
    struct topology *running = topology_of("links: [[a, b], {ends: [b, c], wire: udp}]", NULL);
    running->links.items[1]->ends[0].udp_port = 4001;
    struct topology *edited =
        topology_of("links: [[z, b], {ends: [c, b], wire: udp}, [a, b]]", running);
    check_kept(edited, 1, running, 1);
    check_kept(edited, 2, running, 0);
    CHECK_INT(end_of(edited, 1, 1)->udp_port, 4001);
    char *added = describe(edited->links.items[0]);
    CHECK_TEXT(added,
               "b:eth2 10.1.3.2/24 02:00:00:00:02:02; z:eth0 10.1.3.1/24 02:01:00:00:01:00; ");
    free(added);
    CHECK_INT(edited->links.items[0]->id, 2);
    CHECK_INT(topology_find(edited, "a", NULL)->loopback, IP4(10, 255, 0, 1));
    CHECK_INT(topology_find(edited, "z", NULL)->loopback, IP4(10, 255, 0, 4));
    finish(edited, running);
}

TEST(parallel_links_are_told_apart_by_how_they_were_written)
{
    struct topology *running = topology_of(
        "links: [{ends: [a, b], subnet: 10.9.0.0/24}, [a, b], {ends: [a, b], metric: 5}]", NULL);
    struct topology *edited = topology_of("links: [{ends: [b, a], metric: 5}, [a, b]]", running);
    check_kept(edited, 0, running, 2);
    check_kept(edited, 1, running, 1);
    finish(edited, running);
}

TEST(a_changed_parallel_link_is_the_one_that_it_is_most_like)
{
    struct topology *running =
        topology_of("links: [{ends: [a, b], metric: 5}, {ends: [a, b], metric: 7}]", NULL);
    struct topology *edited =
        topology_of("links: [{ends: [a, b], metric: 7, delay: 1ms}]", running);
    check_kept(edited, 0, running, 1);
    finish(edited, running);
}

TEST(a_lan_keeps_its_switch_when_another_is_put_before_it)
{
    struct topology *running = topology_of("links: [[a, b, c], [c, d, e]]", NULL);
    struct topology *edited =
        topology_of("links: [[a, b, c, d], [x, e, d, c], [a, b, c]]", running);
    CHECK_TEXT(end_of(edited, 0, 1)->node->name, "lan3");
    for (size_t i = 0; i < 3; i++) {
        check_kept(edited, 5 + i, running, 5 - i);
        check_kept(edited, 8 + i, running, i);
    }
    CHECK_TEXT(PREFIX4_TEXT(end_of(edited, 4, 0)->address), "10.1.2.4/24");
    CHECK(topology_find(edited, "lan1", NULL) == end_of(edited, 8, 1)->node);
    finish(edited, running);
}

TEST(what_the_file_gives_comes_before_what_was_there)
{
    struct topology *running = topology_of("links: [[a, b], [b, c]]", NULL);
    struct topology *edited =
        topology_of("nodes: {a: , b: , c: , z: {loopback: 10.255.0.1}}\n"
                    "links: [[a, b], [b, c], {ends: [{node: z, mac: '02:00:00:00:01:00'},"
                    " {node: b, interface: eth0}], subnet: 10.1.1.0/24}]",
                    running);
    check_kept(edited, 1, running, 1);
    char *moved = describe(edited->links.items[0]);
    CHECK_TEXT(moved,
               "a:eth0 10.1.3.1/24 02:01:00:00:01:00; b:eth2 10.1.3.2/24 02:00:00:00:02:00; ");
    free(moved);
    CHECK_INT(topology_find(edited, "a", NULL)->loopback, IP4(10, 255, 0, 4));
    finish(edited, running);
}

TEST(a_host_keeps_its_gateway_and_its_first_address)
{
    const char *nodes = "nodes: {h: host, s: switch, r: , q: }\n";
    char *before = xasprintf("%slinks: [[h, s], [r, s]]", nodes);
    char *after = xasprintf("%slinks: [[h, q], [q, s], [h, s], [r, s]]", nodes);
    struct topology *running = topology_of(before, NULL), *edited = topology_of(after, running);
    CHECK_INT(topology_find(edited, "h", NULL)->gateway, IP4(10, 1, 1, 1));
    CHECK_INT(topology_find(edited, "h", NULL)->address, IP4(10, 1, 1, 2));
    free(before);
    free(after);
    finish(edited, running);
}

TEST(a_subnet_that_is_split_stays_with_most_of_its_members)
{
    const char *start =
        "nodes: {s: switch, t: switch, a: , b: , c: }\nlinks: [[a, s], [b, t], [c, t]";
    char *before = xasprintf("%s, [s, t]]", start), *after = xasprintf("%s]", start);
    struct topology *running = topology_of(before, NULL), *edited = topology_of(after, running);
    check_kept(edited, 1, running, 1);
    check_kept(edited, 2, running, 2);
    CHECK_TEXT(PREFIX4_TEXT(end_of(edited, 0, 0)->address), "10.1.2.1/24");
    free(before);
    free(after);
    finish(edited, running);
}

enum { ROUTERS = 6, POSSIBLE_LINKS = 24, EDITS = 200 };

/* Some of the possible links, in any order and either way round. A link's metric is its number. */
static char *random_file(struct random *random)
{
    unsigned order[POSSIBLE_LINKS] = {0};
    for (unsigned i = 0; i < POSSIBLE_LINKS; i++) {
        size_t place = random_next(random) % (i + 1);
        order[i] = order[place];
        order[place] = i;
    }
    struct text yaml = {0};
    text_append(&yaml, "links:\n");
    for (size_t i = 0, count = 8 + random_next(random) % 16; i < count; i++) {
        unsigned ends[] = {order[i] % ROUTERS, (order[i] + 1 + order[i] / 12) % ROUTERS};
        size_t first = random_next(random) % 2;
        text_printf(&yaml, "- {ends: [r%u, r%u], metric: %u}\n", ends[first], ends[!first],
                    order[i] + 1);
    }
    return text_take(&yaml);
}

static void check_all_kept(const struct topology *edited, const struct topology *running)
{
    for (size_t i = 0; i < edited->links.count; i++)
        for (size_t old = 0; old < running->links.count; old++)
            if (end_of(edited, i, 0)->settings.metric == end_of(running, old, 0)->settings.metric)
                check_kept(edited, i, running, old);
    VECTOR_FOREACH (node, &edited->nodes) {
        const struct topo_node *old = topology_find(running, (*node)->name, NULL);
        CHECK((*node)->previous == old);
        CHECK(!old || old->loopback == (*node)->loopback);
    }
}

TEST(no_series_of_edits_moves_what_is_unchanged)
{
    struct random random = {13};
    struct topology *running = topology_of("links: [[x, y]]", NULL);
    for (unsigned edit = 0; edit < EDITS; edit++) {
        char *yaml = random_file(&random);
        struct topology *edited = topology_of(yaml, running);
        if (edit > 0)
            check_all_kept(edited, running);
        check_survives_a_file(edited);
        topology_free(running);
        running = edited;
        free(yaml);
    }
    topology_free(running);
}
