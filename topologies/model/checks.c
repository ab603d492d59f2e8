#include "topologies/model/topology.h"

/* A "did you mean" looks at every node, so a file full of mistakes gets only a few. */
enum { SUGGESTIONS_MAX = 50 };

const char *const check_names[] = {CHECK_NAMES, NULL};
const char *const check_protocol_names[] = {"icmp", "tcp", "udp", NULL};

static void resolve_name(const struct topo_check *check, const char *name, bool may_be_address,
                         const struct topology *topology, struct problems *problems)
{
    struct error error = {"there is no such node"};
    const struct topo_node *node =
        topology_find(topology, name, problems->errors < SUGGESTIONS_MAX ? &error : NULL);
    if (!node && !(may_be_address && address_parse(name, &(struct address){0}, NULL)))
        problem(problems, check->line, "%s", error.text);
    else if (node && node->kind == KIND_SWITCH)
        problem(problems, check->line,
                "'%s' is a switch, which has no address; a check names hosts and routers", name);
}

void topo_check_resolve(const struct topo_check *check, const struct topology *topology,
                        struct problems *problems)
{
    for (size_t i = 0; i < check->nodes.count; i++)
        resolve_name(check, check->nodes.items[i], i > 0 && i + 1 == check->nodes.count, topology,
                     problems);
    if (check->via)
        resolve_name(check, check->via, true, topology, problems);
}

void topo_check_describe(const struct topo_check *check, struct text *out)
{
    if (check->name) {
        text_append(out, check->name);
        return;
    }
    text_append(out, check_names[check->kind]);
    VECTOR_FOREACH (node, &check->nodes)
        text_printf(out, " %s", *node);
    if (check->ipv6)
        text_append(out, " ipv6");
    if (check->protocol != CHECK_ICMP)
        text_printf(out, " %s %u", check_protocol_names[check->protocol], check->port);
    if (check->listening)
        text_append(out, " listening");
    if (check->kind == CHECK_ROUTE)
        text_printf(out, " %s", PREFIX_TEXT(check->prefix));
    if (check->source)
        text_printf(out, " %s", check->source);
    if (check->via)
        text_printf(out, " via %s", check->via);
}

void topo_check_free(struct topo_check *check)
{
    VECTOR_FOREACH (node, &check->nodes)
        free(*node);
    free(check->nodes.items);
    free(check->name);
    free(check->hint);
    free(check->source);
    free(check->via);
}
