/* What the view's page asks for, in the moment after an apply that the view has yet to follow. */
#include "tests/unit/support/test.h"
#include "tests/unit/support/topology.h"
#include "topologies/view/actions.h"

static const char *cut_first_link(const struct request *request, const char *key)
{
    (void)request;
    return strcmp(key, "id") == 0 ? "0" : strcmp(key, "state") == 0 ? "down" : NULL;
}

TEST(a_link_of_the_former_topology_is_not_taken_for_one_of_the_next)
{
    struct topology *shown = topology_of("nodes: {a: , b: }\nlinks: [[a, b]]\n", NULL);
    struct topology *applied =
        topology_of("nodes: {a: , b: , c: }\nlinks: [[b, c], [a, b]]\n", NULL);
    struct view view = {shown, .board = board_new(shown)};
    struct lab lab = {"/nonexistent", applied, .revision = 1};
    struct request request = {&view, cut_first_link, &lab};

    CHECK(!action_find("/api/link")->run(&request));
    CHECK_CONTAINS(request.error.text, "another topology");

    board_free(view.board);
    topology_free(applied);
    topology_free(shown);
}
