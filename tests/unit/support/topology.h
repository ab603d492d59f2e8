/* A topology from YAML, for tests that need a good one. */
#pragma once

#include "tests/unit/support/test.h"
#include "topologies/formats/file.h"

/* `running` is the topology that this one is an edit of, or NULL. */
static inline struct topology *topology_of(const char *yaml, const struct topology *running)
{
    struct problems problems = {.file = "test"};
    struct topology *topology = topology_new("test");
    topology_read_yaml(topology, yaml, &problems);
    bool resolved = topology_resolve_against(topology, running, &problems);
    problems_print(&problems);
    problems_free(&problems);
    REQUIRE(resolved);
    return topology;
}
