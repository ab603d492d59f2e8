/* `gtopo generate`: topologies of regular shapes, as YAML. */
#include <stdio.h>

#include "base/random.h"
#include "topologies/formats/file.h"
#include "topologies/model/internet.h"
#include "topologies/model/settings.h"
#include "topologies/verbs/verb.h"

enum { FAT_TREE_PORTS_MAX = 32 };

struct generator {
    struct topology *topology;
    struct problems problems;
    struct random random;
    int64_t prefixes; /* of an internet; negative unless the user gave a number */
    struct error error;
};

/* Adds PREFIX1, PREFIX2, ... and returns the index of the first. */
static size_t add_nodes(struct generator *generator, const char *prefix, size_t count,
                        enum node_kind kind)
{
    size_t first = generator->topology->nodes.count;
    for (size_t i = 1; i <= count; i++)
        topology_add_node(generator->topology, word_printf("%s%zu", prefix, i).text, kind, 0,
                          &generator->problems);
    return first;
}

static void join(struct generator *generator, size_t a, size_t b)
{
    struct topo_node **nodes = generator->topology->nodes.items;
    topology_add_link(generator->topology, nodes[a], nodes[b], 0, &generator->problems);
}

static bool parse_size(struct generator *generator, const char *text, int64_t min, int64_t max,
                       size_t *size)
{
    int64_t number = 0;
    bool valid = number_parse(text, min, max, &number, &generator->error);
    *size = (size_t)number;
    return valid;
}

static bool make_chain(struct generator *generator, const char *size, bool closed)
{
    size_t count;
    if (!parse_size(generator, size, closed ? 3 : 2, TOPOLOGY_NODES_MAX, &count))
        return false;
    add_nodes(generator, "r", count, KIND_ROUTER);
    for (size_t i = 1; i < count; i++)
        join(generator, i - 1, i);
    if (closed)
        join(generator, count - 1, 0);
    return true;
}

static bool make_line(struct generator *generator, const char *size)
{
    return make_chain(generator, size, false);
}

static bool make_ring(struct generator *generator, const char *size)
{
    return make_chain(generator, size, true);
}

/* ROWSxCOLUMNS, or one number for a square. Routers are numbered row by row. */
static bool make_grid(struct generator *generator, const char *size)
{
    const char *times = strstr(size, "×");
    size_t length = times ? (size_t)(times - size) : strcspn(size, "xX*");
    const char *second = times ? times + strlen("×") : size[length] ? size + length + 1 : size;
    size_t rows, columns;
    if (!parse_size(generator, word_printf("%.*s", (int)length, size).text, 1, TOPOLOGY_NODES_MAX,
                    &rows) ||
        !parse_size(generator, second, 1, TOPOLOGY_NODES_MAX, &columns))
        return false;
    size_t count = rows * columns;
    if (count < 2 || count > TOPOLOGY_NODES_MAX)
        return fail(&generator->error, "a grid has 2 to %d routers", TOPOLOGY_NODES_MAX);
    add_nodes(generator, "r", count, KIND_ROUTER);
    for (size_t i = 0; i < count; i++) {
        if ((i + 1) % columns)
            join(generator, i, i + 1);
        if (i + columns < count)
            join(generator, i, i + columns);
    }
    return true;
}

/* k pods of k/2 edge and k/2 aggregation routers, under (k/2)^2 cores; k/2 hosts an edge. */
static bool make_fat_tree(struct generator *generator, const char *size)
{
    size_t pods;
    if (!parse_size(generator, size, 2, FAT_TREE_PORTS_MAX, &pods))
        return false;
    if (pods % 2)
        return fail(&generator->error, "a fat tree's routers have an even number of ports");
    size_t half = pods / 2;
    size_t cores = add_nodes(generator, "core", half * half, KIND_ROUTER);
    size_t aggregates = add_nodes(generator, "agg", pods * half, KIND_ROUTER);
    size_t edges = add_nodes(generator, "edge", pods * half, KIND_ROUTER);
    size_t hosts = add_nodes(generator, "h", pods * half * half, KIND_HOST);
    for (size_t pod = 0; pod < pods; pod++)
        for (size_t place = 0; place < half; place++)
            for (size_t port = 0; port < half; port++) {
                size_t router = pod * half + place;
                join(generator, cores + place * half + port, aggregates + router);
                join(generator, aggregates + router, edges + pod * half + port);
                join(generator, edges + router, hosts + router * half + port);
            }
    return true;
}

static bool joined(const struct topology *topology, size_t a, size_t b)
{
    VECTOR_FOREACH (end, &topology->nodes.items[a]->ends)
        if (topo_end_peer(*end)->node->index == b)
            return true;
    return a == b;
}

/* A random tree, so that it is connected, and then more links up to a mean degree of three. */
static bool make_random(struct generator *generator, const char *size)
{
    size_t count;
    if (!parse_size(generator, size, 2, TOPOLOGY_NODES_MAX, &count))
        return false;
    add_nodes(generator, "r", count, KIND_ROUTER);
    for (size_t i = 1; i < count; i++)
        join(generator, random_below(&generator->random, (uint32_t)i), i);
    size_t wanted = MIN(count * 3 / 2, count * (count - 1) / 2);
    while (generator->topology->links.count < wanted) {
        size_t a = random_below(&generator->random, (uint32_t)count);
        size_t b = random_below(&generator->random, (uint32_t)count);
        if (!joined(generator->topology, a, b))
            join(generator, a, b);
    }
    return true;
}

static bool make_internet(struct generator *generator, const char *size)
{
    size_t count;
    if (!parse_size(generator, size, 2, TOPOLOGY_NODES_MAX, &count))
        return false;
    int64_t prefixes = count <= FULL_INTERNET_MAX ? PREFIXES_OF_EVERY_AS : SPARSE_PREFIXES;
    if (generator->prefixes >= 0)
        prefixes = generator->prefixes;
    internet_generate(generator->topology, count, prefixes, &generator->random,
                      &generator->problems);
    return true;
}

static const char *const shape_names[] = {"line",   "ring",     "grid", "fattree",
                                          "random", "internet", NULL};
static bool (*const shape_makers[])(struct generator *generator, const char *size) = {
    make_line, make_ring, make_grid, make_fat_tree, make_random, make_internet};

static enum exit_status generate(struct generator *generator, const struct invocation *invocation,
                                 int shape)
{
    const char *seed_text = verb_option(invocation, "--seed");
    const char *routing = verb_option(invocation, "--routing");
    const char *prefixes = verb_option(invocation, "--prefixes");
    bool is_internet = shape_makers[shape] == make_internet;
    int64_t seed = 1;
    if (seed_text && shape_makers[shape] != make_random && !is_internet)
        return verb_fail(EXIT_USAGE, "--seed is for the shape 'random' or 'internet'");
    if (prefixes && !is_internet)
        return verb_fail(EXIT_USAGE, "--prefixes is for the shape 'internet'");
    if (!verb_number(invocation, "--prefixes", 0, INTERNET_PREFIXES_MAX, &generator->prefixes,
                     &generator->error))
        return verb_fail(EXIT_USAGE, "%s", generator->error.text);
    if (!verb_number(invocation, "--seed", 0, INT64_MAX, &seed, &generator->error))
        return verb_fail(EXIT_USAGE, "%s", generator->error.text);
    int kind = choice_find(routing_names, routing ? routing : "isis", "routing", &generator->error);
    if (kind < 0)
        return verb_fail(EXIT_USAGE, "%s", generator->error.text);
    generator->topology->routing = (enum routing)kind;
    generator->random.state = (uint64_t)seed;
    if (!shape_makers[shape](generator, invocation->words.items[1]))
        return verb_fail(EXIT_USAGE, "the size of the %s: %s", shape_names[shape],
                         generator->error.text);

    struct text yaml = {0};
    topology_write_yaml(generator->topology, &yaml);
    fputs(text_string(&yaml), stdout);
    text_free(&yaml);
    return EXIT_OK;
}

static enum exit_status run_generate(struct invocation *invocation)
{
    struct generator generator = {.prefixes = -1};
    int shape = choice_find(shape_names, invocation->words.items[0], "shape", &generator.error);
    if (shape < 0)
        return verb_fail(EXIT_USAGE, "%s", generator.error.text);
    generator.topology =
        topology_new(word_printf("%s-%s", shape_names[shape], invocation->words.items[1]).text);
    enum exit_status status = generate(&generator, invocation, shape);
    topology_free(generator.topology);
    problems_free(&generator.problems);
    return status;
}

const struct verb generate_verb = {
    .name = "generate",
    .usage = "SHAPE SIZE",
    .help = "Print a topology: line 5, ring 8, grid 10x10, fattree 4, random 50 or internet 100.\n"
            "To start it at once: gtopo generate ring 8 | gtopo up -",
    .run = run_generate,
    .min_words = 2,
    .max_words = 2,
    .options =
        VERB_OPTIONS({"--seed", "N", "which random graph (default 1)"},
                     {"--prefixes", "N",
                      "in an internet, announce only so many (default: all; 10 above 500 ASes)"},
                     {"--routing", "KIND", "isis (default), ospf, rip, static or none"}),
};
