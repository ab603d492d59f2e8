#include "topologies/model/topology.h"

#include <ctype.h>
#include <stdio.h>

#include "base/text/suggest.h"
#include "topologies/model/systems.h"

const char *const kind_names[] = {"router", "host", "switch", "linux", "nat", NULL};
const char *const routing_names[] = {"isis", "ospf", "rip", "static", "none", NULL};
const char *const wire_names[] = {"ring", "socket", "udp", NULL};
const char *const timer_names[] = {"hello", "hold", "dead", "update", "timeout", "garbage", NULL};
const nanos_t timer_defaults[] = {SECOND,      10 * SECOND,  40 * SECOND,
                                  30 * SECOND, 180 * SECOND, 120 * SECOND};

/* Names become file names and words of commands. */
static bool is_name_character(char character, bool first)
{
    return isalnum((unsigned char)character) || character == '_' ||
           (!first && (character == '-' || character == '.'));
}

bool topology_check_name(const char *name, struct error *error)
{
    size_t length = strlen(name);
    if (length == 0 || length > TOPOLOGY_NAME_MAX)
        return fail(error, "'%.70s' is no name: a name has 1 to %d characters", name,
                    TOPOLOGY_NAME_MAX);
    for (size_t i = 0; i < length; i++)
        if (!is_name_character(name[i], i == 0))
            return fail(error,
                        "'%s' is no name: use the letters A to Z, digits and '_', and after the "
                        "first character also '-' and '.'",
                        name);
    return true;
}

/* The letter that an accented one of Latin-1 is built on, or else a space. */
static char unaccented(uint32_t code_point)
{
    static const char letters[] =
        "AAAAAAACEEEEIIIIDNOOOOO OUUUUY saaaaaaaceeeeiiiidnooooo ouuuuy y";
    if (code_point >= 0xc0 && code_point <= 0xff)
        return letters[code_point - 0xc0];
    return (char)(code_point < 0x80 ? code_point : ' ');
}

static char *name_like(const char *label, size_t limit, const char *fallback)
{
    struct text name = {0};
    bool gap = false;
    for (size_t left = strlen(label); left > 0 && name.length + gap < limit;) {
        uint32_t code_point = 0;
        size_t size = utf8_decode((const uint8_t *)label, left, &code_point);
        char character = unaccented(size ? code_point : ' ');
        label += MAX(size, 1);
        left -= MAX(size, 1);
        if (code_point >= 0x300 && code_point <= 0x36f)
            continue; /* an accent that is stored apart from its letter, as macOS does */
        if (is_name_character(character, name.length == 0)) {
            text_printf(&name, "%s%c", gap ? "_" : "", character);
            gap = false;
        } else {
            gap = name.length > 0;
        }
    }
    if (name.length == 0)
        text_append(&name, fallback);
    return text_take(&name);
}

static bool is_taken(const struct topology *topology, const char *stem, unsigned number)
{
    char *name = xasprintf("%s_%u", stem, number);
    bool taken = topology_find(topology, name, NULL);
    free(name);
    return taken;
}

char *topology_unique_name(const struct topology *topology, const char *label)
{
    char *stem = name_like(label, TOPOLOGY_NAME_MAX - strlen("_10000"), "node");
    if (!topology_find(topology, stem, NULL))
        return stem;

    /* Thousands of nodes may share a label, so the next number is found by bisection. */
    unsigned taken = 1, vacant = 2;
    for (; is_taken(topology, stem, vacant); vacant *= 2)
        taken = vacant;
    while (vacant - taken > 1) {
        unsigned middle = (taken + vacant) / 2;
        *(is_taken(topology, stem, middle) ? &taken : &vacant) = middle;
    }
    char *name = xasprintf("%s_%u", stem, vacant);
    free(stem);
    return name;
}

struct topology *topology_new(const char *name)
{
    struct topology *topology = NEW(struct topology);
    topology_rename(topology, name);
    return topology;
}

void topology_rename(struct topology *topology, const char *name)
{
    free(topology->name);
    topology->name = name_like(name, TOPOLOGY_NAME_MAX, "lab");
}

static void lines_free(config_lines_t *lines)
{
    VECTOR_FOREACH (line, lines)
        free(line->command);
    free(lines->items);
}

static void node_free(struct topo_node *node)
{
    lines_free(&node->config);
    lines_free(&node->network);
    lines_free(&node->start);
    free(node->frr);
    free(node->files);
    free(node->announce.items);
    free(node->ends.items);
    free(node->interfaces.items);
    free(node->name);
    free(node->label);
    free(node->source_id);
    free(node);
}

void topology_free(struct topology *topology)
{
    if (!topology)
        return;
    systems_free(topology);
    HASH_CLEAR(hh, topology->by_name);
    VECTOR_FOREACH (node, &topology->nodes)
        node_free(*node);
    VECTOR_FOREACH (link, &topology->links) {
        VECTOR_FOREACH (sublink, &(*link)->sublinks)
            free(*sublink);
        free((*link)->sublinks.items);
        free((*link)->trunk.items);
        free(*link);
    }
    VECTOR_FOREACH (segment, &topology->segments) {
        free((*segment)->members.items);
        free(*segment);
    }
    VECTOR_FOREACH (check, &topology->checks)
        topo_check_free(check);
    VECTOR_FOREACH (event, &topology->events)
        free(event->command);
    free(topology->events.items);
    free(topology->nodes.items);
    free(topology->links.items);
    free(topology->segments.items);
    free(topology->checks.items);
    free(topology->hostlab);
    free(topology->name);
    free(topology);
}

void topology_index_node(struct topology *topology, struct topo_node *node)
{
    HASH_ADD_KEYPTR(hh, topology->by_name, node->name, (unsigned)strlen(node->name), node);
}

struct topo_node *topology_add_node(struct topology *topology, const char *name,
                                    enum node_kind kind, unsigned line, struct problems *problems)
{
    struct error error;
    if (!topology_check_name(name, &error)) {
        problem(problems, line, "%s", error.text);
        return NULL;
    }
    const struct topo_node *twin = topology_find(topology, name, NULL);
    if (twin) {
        problem(problems, line, "node '%s' is repeated; it is also on line %u", name, twin->line);
        return NULL;
    }
    if (topology->nodes.count == TOPOLOGY_NODES_MAX) {
        problem(problems, line, "too many nodes: the limit is %d", TOPOLOGY_NODES_MAX);
        return NULL;
    }

    struct topo_node *node = NEW(struct topo_node);
    *node = (struct topo_node){
        .index = topology->nodes.count, .name = xstrdup(name), .kind = kind, .line = line};
    VECTOR_PUSH(&topology->nodes, node);
    topology_index_node(topology, node);
    return node;
}

static void attach(struct topo_end *end, struct topo_link *link, struct topo_node *node)
{
    *end = (struct topo_end){
        .node = node, .link = link, .settings.metric = METRIC_DEFAULT, .line = link->line};
    snprintf(end->interface, sizeof end->interface, "eth%u", (unsigned)node->ends.count);
    VECTOR_PUSH(&node->ends, end);
}

struct topo_link *topology_add_link(struct topology *topology, struct topo_node *a,
                                    struct topo_node *b, unsigned line, struct problems *problems)
{
    if (a == b) {
        problem(problems, line, "this link joins '%s' to itself", a->name);
        return NULL;
    }
    if (topology->links.count == TOPOLOGY_LINKS_MAX) {
        problem(problems, line, "too many links: the limit is %d", TOPOLOGY_LINKS_MAX);
        return NULL;
    }
    const struct topo_node *busier = a->ends.count > b->ends.count ? a : b;
    if (busier->ends.count == TOPOLOGY_PORTS_MAX) {
        problem(problems, line, "too many links at '%s': the limit is %d", busier->name,
                TOPOLOGY_PORTS_MAX);
        return NULL;
    }

    struct topo_link *link = NEW(struct topo_link);
    link->id = link->index = topology->links.count;
    link->line = line;
    attach(&link->ends[0], link, a);
    attach(&link->ends[1], link, b);
    VECTOR_PUSH(&topology->links, link);
    return link;
}

struct topo_node *topology_find(const struct topology *topology, const char *name,
                                struct error *error)
{
    struct topo_node *node = NULL;
    HASH_FIND(hh, topology->by_name, name, (unsigned)strlen(name), node);
    if (node || !error)
        return node;

    struct suggestion suggestion = {.typed = name};
    VECTOR_FOREACH (other, &topology->nodes)
        suggestion_offer(&suggestion, (*other)->name);
    error_set(error, "there is no node '%.70s'%s", name, suggestion_hint(&suggestion).text);
    return NULL;
}

struct topo_end *topo_node_end(const struct topo_node *node, const char *interface)
{
    VECTOR_FOREACH (end, &node->ends)
        if (strcmp((*end)->interface, interface) == 0)
            return *end;
    return NULL;
}

struct topo_end *topo_node_end_towards(const struct topo_node *node, ip4_t address)
{
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->address.length && prefix4_contains((*end)->address, address))
            return *end;
    return NULL;
}
