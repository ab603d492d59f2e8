/* Dividing a lab among machines. */
#include "tests/unit/support/test.h"
#include "topologies/lab/slurm/divide.h"

enum { SIDE = 20, MACHINES_MAX = 16 };

static struct problems problems = {.file = "test"};
static const bool usable[MACHINES_MAX] = {true, true, true, true};

static struct topo_node *add(struct topology *topology, enum node_kind kind)
{
    return topology_add_node(topology, word_printf("n%zu", topology->nodes.count).text, kind, 0,
                             &problems);
}

static struct topology *grid(size_t side)
{
    struct topology *topology = topology_new("grid");
    for (size_t i = 0; i < side * side; i++) {
        struct topo_node *node = add(topology, KIND_ROUTER);
        if (i % side)
            topology_add_link(topology, topology->nodes.items[i - 1], node, 0, &problems);
        if (i >= side)
            topology_add_link(topology, topology->nodes.items[i - side], node, 0, &problems);
    }
    return topology;
}

static struct plan plan_for(const unsigned *cores, size_t count)
{
    struct plan plan = {.places = json_object(), .ends = json_object()};
    for (size_t i = 0; i < count; i++)
        VECTOR_PUSH(&plan.machines, (struct machine){xasprintf("m%zu", i + 1), cores[i]});
    return plan;
}

static bool divide(struct topology *topology, struct plan *plan, struct error *error)
{
    REQUIRE(topology_resolve(topology, &problems));
    return divide_lab(topology, plan, usable, error);
}

TEST(machines_get_nodes_by_their_cores_and_few_links_cross)
{
    static const unsigned cores[] = {8, 4, 2, 2};
    struct topology *topology = grid(SIDE);
    struct plan plan = plan_for(cores, ARRAY_SIZE(cores));
    REQUIRE(divide(topology, &plan, NULL));
    double counts[ARRAY_SIZE(cores)] = {0};
    size_t crossing = 0;
    VECTOR_FOREACH (node, &topology->nodes)
        counts[plan_machine_of(&plan, *node)]++;
    VECTOR_FOREACH (link, &topology->links)
        crossing += plan_crosses(&plan, *link);
    for (size_t i = 0; i < ARRAY_SIZE(cores); i++)
        CHECK_NEAR(counts[i], 25.0 * cores[i], 5);
    CHECK(crossing <= 52); /* straight cuts take 40, and strips 60 */
    plan_free(&plan);
    topology_free(topology);
}

TEST(any_small_lab_fits_any_machines_and_no_link_of_a_linux_node_crosses)
{
    static const unsigned cores[MACHINES_MAX] = {1, 64, 1, 3, 1, 1, 2, 1, 1, 1, 1, 9, 1, 1, 1, 1};
    for (size_t side = 2; side <= 5; side++) {
        for (size_t count = 1; count <= MACHINES_MAX; count++) {
            struct topology *topology = grid(side);
            struct topo_node *host = add(topology, KIND_LINUX), **nodes = topology->nodes.items;
            topology_add_link(topology, host, nodes[0], 0, &problems);
            topology_add_link(topology, host, nodes[side * side - 1], 0, &problems);
            struct plan plan = plan_for(cores, count);
            REQUIRE(divide(topology, &plan, NULL));
            VECTOR_FOREACH (node, &topology->nodes)
                CHECK(plan_machine_of(&plan, *node) < count);
            VECTOR_FOREACH (end, &host->ends)
                CHECK(!plan_crosses(&plan, (*end)->link));
            plan_free(&plan);
            topology_free(topology);
        }
    }
}

TEST(an_added_node_joins_its_neighbour_and_a_linux_node_cannot_join_two_machines)
{
    struct plan plan = plan_for((const unsigned[]){1, 1}, 2);
    for (enum node_kind kind = KIND_ROUTER; kind <= KIND_LINUX; kind += KIND_LINUX) {
        struct topology *topology = grid(2);
        for (size_t i = 0; i < 4; i++)
            plan_place(&plan, topology->nodes.items[i], i / 2);
        struct topo_node *added = add(topology, kind);
        topology_add_link(topology, added, topology->nodes.items[3], 0, &problems);
        topology_add_link(topology, added, topology->nodes.items[0], 0, &problems);
        struct error error = {""};
        struct topology *running = grid(2);
        REQUIRE(topology_resolve(running, &problems));
        REQUIRE(topology_resolve_against(topology, running, &problems));
        CHECK_INT(divide_lab(topology, &plan, usable, &error), kind == KIND_ROUTER);
        CHECK_INT(plan_machine_of(&plan, added), 1);
        CHECK_INT(plan_machine_of(&plan, topology->nodes.items[0]), 0);
        if (kind == KIND_LINUX)
            CHECK_CONTAINS(error.text, "a linux node must be on the machine of all its neighbours");
        topology_free(running);
        topology_free(topology);
    }
    plan_free(&plan);
}
