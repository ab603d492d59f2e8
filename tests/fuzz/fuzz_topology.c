/* Any text is either refused with a reason, or is a topology that survives being written out. */
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "topologies/formats/file.h"
#include "topologies/lab/config/config.h"

static struct topology *read_text(const char *text)
{
    struct problems problems = {0};
    struct topology *topology = topology_new("fuzz");
    topology_read_yaml(topology, text, &problems);
    if (!topology_resolve(topology, &problems)) {
        if (problems.list.count == 0)
            abort();
        topology_free(topology);
        topology = NULL;
    }
    problems_free(&problems);
    return topology;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    char *text = xasprintf("%.*s", (int)length, length ? (const char *)bytes : "");
    struct topology *topology = read_text(text);
    free(text);
    if (!topology)
        return 0;

    struct text first = {0}, second = {0}, commands = {0};
    VECTOR_FOREACH (node, &topology->nodes)
        config_routing(topology, *node, &commands);
    topology_write_yaml(topology, &first);
    struct topology *again = read_text(text_string(&first));
    if (!again)
        abort();
    topology_write_yaml(again, &second);
    if (strcmp(text_string(&first), text_string(&second)) != 0)
        abort();

    topology_free(topology);
    topology_free(again);
    text_free(&first);
    text_free(&second);
    text_free(&commands);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char *const seeds[] = {
        "routing: ospf\nnodes:\n  h: {kind: host, gateway: \"2001:db8::9\"}\n  s: switch\n"
        "  a: {loopback: [1.1.1.1, \"fd00::1\"], as: 1, announce: [\"2001:db8:1::/48\"]}\n  b: "
        "{as: 1}\n"
        "links:\n  - {ends: [h, s], vlan: 5, subnet: [10.0.0.0/24, \"2001:db8::/120\"]}\n"
        "  - {ends: [{node: a, addr: {5: \"2001:db8::9\"}}, s], trunk: [5, 6]}\n"
        "  - [a, {node: b, addr: \"2001:db8:2::/127\"}]\n",
        "routing: static\nlinks: [[a, b], [b, c, d], {ends: [d, a], metric: 5, down: true}]\n",
        "routing: rip\ntimers: {update: 1s}\n"
        "nodes:\n  h: {kind: host, gateway: 10.0.0.1}\n  n: nat\n  s: switch\n  t: switch\n"
        "  r: {loopback: 1.1.1.1, label: \"x\\ty\", latitude: 1.5, longitude: -2, config: [a b]}\n"
        "links:\n  - &x {ends: [h, s], vlan: 10, subnet: 10.0.0.0/24, delay: 1ms}\n"
        "  - {<<: *x, ends: [{node: r, addr: 10.0.0.1, mac: 02-00-00-00-00-99, loss: 1%}, t]}\n"
        "  - {ends: [s, t], trunk: [10, 11]}\n  - {ends: [r, n], wire: udp, rate: 1mbit}\n"
        "checks:\n  - reach: [h, r]\n  - path: [h, r, n]\n",
    };
    for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
        add(seeds[i], strlen(seeds[i]));
}
