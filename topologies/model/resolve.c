/* From a file to a resolved topology, with the checks that need the whole of it. */
#include "topologies/model/resolve.h"

#include <math.h>

#include "base/text/textfile.h"
#include "topologies/formats/file.h"

#define EARTH_RADIUS_KM 6371.0
#define FIBRE_DELAY_PER_KM (5 * MICROSECOND)

static void check_node(struct topo_node *node, struct problems *problems)
{
    if (node->loopback && !topo_node_is_router(node))
        problem(problems, node->loopback_line, "'%s' is a %s node; only routers have a loopback",
                node->name, kind_names[node->kind]);
    if (node->gateway && !topo_node_is_host(node))
        problem(problems, node->line, "'%s' is a %s node; only hosts have a gateway", node->name,
                kind_names[node->kind]);
}

static void check_link(const struct topo_link *link, struct problems *problems)
{
    unsigned switches = 0;
    for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
        switches += end->node->kind == KIND_SWITCH;
        if (end->node->kind == KIND_SWITCH && end->address.address)
            problem(problems, end->line, "'%s' is a switch, whose ports have no address",
                    end->node->name);
    }
    if (link->vlan && link->trunk.count)
        problem(problems, link->line, "a link has either a vlan or a trunk");
    if (link->vlan && switches == 0)
        problem(problems, link->line, "a vlan needs a switch at one end of the link");
    if (link->trunk.count && switches < 2)
        problem(problems, link->line,
                "a trunk joins two switches; give other nodes a link with a vlan for each VLAN");
    if (link->trunk.count && link->subnet.length)
        problem(problems, link->subnet_line,
                "a trunk has no subnet; put it on a link with the vlan");
}

static void check_check(const struct topo_check *check, struct problems *problems)
{
    size_t count = check->nodes.count;
    for (size_t i = 0; i < count; i++) {
        const struct topo_node *node = check->nodes.items[i];
        if (node->kind == KIND_SWITCH)
            problem(problems, check->line,
                    "'%s' is a switch, which has no address; a check names hosts and routers",
                    node->name);
    }
}

static void identify(struct topology *topology, const struct topology *running,
                     struct problems *problems)
{
    VECTOR_FOREACH (link, &topology->links)
        (*link)->digest = link_digest(*link);
    if (running) {
        match_nodes(topology, running);
        match_links(topology, running);
    }
    VECTOR_FOREACH (node, &topology->nodes)
        assign_ports(*node, problems);
}

bool topology_resolve(struct topology *topology, struct problems *problems)
{
    return topology_resolve_against(topology, NULL, problems);
}

bool topology_resolve_against(struct topology *topology, const struct topology *running,
                              struct problems *problems)
{
    identify(topology, running, problems);
    if (topology->nodes.count == 0 && problems->errors == 0)
        problem(problems, 0, "there are no nodes; the smallest topology is 'links: [[r1, r2]]'");
    VECTOR_FOREACH (node, &topology->nodes)
        check_node(*node, problems);
    VECTOR_FOREACH (link, &topology->links)
        check_link(*link, problems);
    VECTOR_FOREACH (check, &topology->checks)
        check_check(check, problems);
    find_segments(topology, problems);
    assign_subnets(topology, running, problems);
    assign_addresses(topology, problems);
    return problems->errors == 0;
}

/* Along the great circle, by the haversine formula. */
static double kilometres_between(const struct topo_node *a, const struct topo_node *b)
{
    double radian = M_PI / 180;
    double north = sin((b->latitude - a->latitude) * radian / 2);
    double east = sin((b->longitude - a->longitude) * radian / 2);
    double haversine =
        north * north + cos(a->latitude * radian) * cos(b->latitude * radian) * east * east;
    return 2 * EARTH_RADIUS_KM * asin(sqrt(fmin(haversine, 1)));
}

static void delay_by_distance(struct topo_link *link)
{
    const struct topo_node *a = link->ends[0].node, *b = link->ends[1].node;
    if (!a->placed || !b->placed)
        return;
    for (size_t i = 0; i < 2; i++)
        if (!link->ends[i].settings.delay)
            link->ends[i].settings.delay = llround(kilometres_between(a, b)) * FIBRE_DELAY_PER_KM;
}

/* The file's name, without its folder and its extension. */
static struct topology *topology_named_after(const char *path)
{
    const char *slash = strrchr(path, '/');
    char *name = xstrdup(slash ? slash + 1 : path), *dot = strrchr(name, '.');
    if (dot)
        *dot = '\0';
    struct topology *topology = topology_new(name);
    free(name);
    return topology;
}

static void read_either_format(struct topology *topology, const struct text *saved,
                               struct problems *problems)
{
    struct text decoded = {0};
    struct error error;
    if (!textfile_decode(text_string(saved), saved->length, &decoded, &error)) {
        problem(problems, 0, "%s", error.text);
        text_free(&decoded);
        return;
    }
    char *text = text_take(&decoded);
    textfile_plain_punctuation(text);
    const char *start = text + strspn(text, " \t\n");
    bool xml = start[0] == '<' && start[1] != '<';
    unsigned doubtful = xml ? 0 : textfile_doubtful_line(saved->bytes, saved->length);
    if (doubtful)
        problem_warn(problems, doubtful, TEXTFILE_DOUBT);
    if (xml)
        topology_read_graphml(topology, saved->bytes, saved->length, problems);
    else
        topology_read_yaml(topology, text, problems);
    free(text);
}

struct topology *topology_load(const char *path, struct load_options options,
                               struct problems *problems)
{
    struct topology *topology = topology_named_after(path);
    struct text saved = {0};
    struct error error;
    if (file_read(path, TOPOLOGY_FILE_MAX, &saved, &error))
        read_either_format(topology, &saved, problems);
    else
        problem(problems, 0, "%s", error.text);
    text_free(&saved);

    if (options.geo_delay)
        VECTOR_FOREACH (link, &topology->links)
            delay_by_distance(*link);
    if (topology_resolve_against(topology, options.running, problems))
        return topology;
    topology_free(topology);
    return NULL;
}
