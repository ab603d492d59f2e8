/* GraphML files, as far as a topology with addresses. */
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "topologies/formats/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct problems problems = {.file = "fuzz"};
    struct topology *topology = topology_new("fuzz");
    topology_read_graphml(topology, bytes, length, &problems);
    if (problems.errors == 0)
        topology_resolve(topology, &problems);
    topology_free(topology);
    problems_free(&problems);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char *const seeds[] = {
        "<graphml><key id='l' attr.name='label'/><key id='m' attr.name='metric'><default>5"
        "</default></key><graph><node id='0'><data key='l'>A &amp; B</data><data key='lat'>1.5"
        "</data><data key='lon'>-3</data></node><node id='1'/><edge source='0' target='1'>"
        "<data key='m'>7</data></edge><edge source='1' target='1'/></graph></graphml>",
        "<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE graphml><graphml><node id='\xe9'/>"
        "<node id='b'/><edge source='b' target='\xe9'/></graphml>",
    };
    for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
        add(seeds[i], strlen(seeds[i]));
}
