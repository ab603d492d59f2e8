/* What the view's page asks for, in the moment after an apply that the view has yet to follow. */
#include "tests/unit/support/test.h"
#include "topologies/formats/file.h"
#include "topologies/view/actions.h"

static struct topology *load(const char *yaml)
{
    struct problems problems = {.file = "test"};
    struct topology *topology = topology_new("test");
    topology_read_yaml(topology, yaml, &problems);
    REQUIRE(topology_resolve_against(topology, NULL, &problems));
    problems_free(&problems);
    return topology;
}

static const char *cut_first_link(const struct request *request, const char *key)
{
    (void)request;
    return strcmp(key, "id") == 0 ? "0" : strcmp(key, "state") == 0 ? "down" : NULL;
}

TEST(a_link_of_the_former_topology_is_not_taken_for_one_of_the_next)
{
    struct topology *shown = load("nodes: {a: , b: }\nlinks: [[a, b]]\n");
    struct topology *applied = load("nodes: {a: , b: , c: }\nlinks: [[b, c], [a, b]]\n");
    struct view view = {shown, .board = board_new(shown)};
    struct lab lab = {"/nonexistent", applied, .revision = 1};
    struct request request = {&view, cut_first_link, &lab};

    CHECK(!action_find("/api/link")->run(&request));
    CHECK_CONTAINS(request.error.text, "another topology");

    board_free(view.board);
    topology_free(applied);
    topology_free(shown);
}
