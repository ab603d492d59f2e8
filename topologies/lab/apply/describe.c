/* A plan as a list of steps for the user, in the order in which they are taken. */
#include "base/text/json.h"
#include "topologies/lab/apply/private.h"

static void add_step(json_t *steps, const char *action, const char *subject, json_t *command)
{
    json_array_append_new(
        steps, json_pack("{ss ss so?}", "action", action, "subject", subject, "command", command));
}

static void add_link_step(json_t *steps, const char *action, const struct topo_link *link)
{
    const struct topo_end *a = &link->ends[0], *b = &link->ends[1];
    char *subject =
        xasprintf("%s:%s %s:%s", a->node->name, a->interface, b->node->name, b->interface);
    add_step(steps, action, subject, NULL);
    free(subject);
}

static void describe_links(const struct plan *plan, json_t *steps)
{
    const struct topology *old = plan->lab->topology, *new = plan->next.topology;
    bool *stays = xcalloc(old->links.count + 1, sizeof *stays);
    VECTOR_FOREACH (link, &new->links)
        if ((*link)->ends[0].previous)
            stays[(*link)->ends[0].previous->link->index] = true;
    VECTOR_FOREACH (link, &old->links)
        if (!stays[(*link)->index])
            add_link_step(steps, "remove link", *link);
    VECTOR_FOREACH (link, &new->links)
        if (!(*link)->ends[0].previous)
            add_link_step(steps, "add link", *link);
    free(stays);
}

void apply_plan_describe(const struct plan *plan, json_t *steps)
{
    const struct topology *new = plan->next.topology;
    VECTOR_FOREACH (node, &plan->lab->topology->nodes)
        if (!topology_find(new, (*node)->name, NULL))
            add_step(steps, "remove node", (*node)->name, NULL);
    describe_links(plan, steps);
    VECTOR_FOREACH (node, &new->nodes) {
        const struct node_plan *own = &plan->nodes[(*node)->index];
        if (own->work == WORK_KERNEL)
            add_step(steps, "set devices of", (*node)->name, NULL);
        for (const char *line = text_string(&own->steps), *end; (end = strchr(line, '\n'));
             line = end + 1)
            add_step(steps, "run", (*node)->name, json_packet_text(line, (size_t)(end - line)));
    }
    VECTOR_FOREACH (node, &new->nodes)
        if (plan->nodes[(*node)->index].work == WORK_START)
            add_step(steps, (*node)->previous ? "restart node" : "add node", (*node)->name, NULL);
}
