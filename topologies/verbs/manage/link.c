/* The verbs that break and mend a lab: link, stop and start. */
#include "topologies/lab/link.h"

#include <stdio.h>

#include "topologies/lab/apply/apply.h"
#include "topologies/lab/settling/converge.h"
#include "topologies/model/settings.h"
#include "topologies/verbs/verb.h"

/* The next command should find the change done, but a lab may be broken on purpose. */
#define SETTLE_PATIENCE (2 * SECOND)
#define REWIRE_PATIENCE (30 * SECOND)

/* The change itself is made, so routing that takes longer is no failure. */
static enum exit_status conclude(const struct invocation *invocation, nanos_t patience)
{
    if (patience && !verb_option(invocation, "--no-wait") &&
        lab_converge(invocation->lab, patience, NULL, NULL) == NOT_CONVERGED)
        fputs("warning: stopped waiting for routing, which may not have settled yet\n", stderr);
    if (invocation->json)
        verb_print_json(lab_status(invocation->lab));
    return EXIT_OK;
}

/* One side of a link as typed: NODE, or NODE:INTERFACE. */
struct side {
    struct topo_node *node;
    struct topo_end *end;
};

static bool parse_side(const struct topology *topology, const char *word, struct side *side,
                       struct error *error)
{
    char *name = xstrdup(word), *interface = strchr(name, ':');
    if (interface)
        *interface++ = '\0';
    *side = (struct side){topology_find(topology, name, error)};
    bool good = side->node && (!interface || (side->end = topo_node_end(side->node, interface)) ||
                               fail(error, "%s has no link at '%s'", name, interface));
    free(name);
    return good;
}

static bool joins(const struct topo_end *end, struct side a, struct side b)
{
    const struct topo_end *peer = topo_end_peer(end);
    return peer->node == b.node && (!a.end || a.end == end) && (!b.end || b.end == peer);
}

static enum exit_status refuse_pair(struct side a, struct side b)
{
    struct text neighbours = {0};
    VECTOR_FOREACH (end, &a.node->ends)
        text_printf(&neighbours, "%s%s at %s", neighbours.length ? ", " : "",
                    topo_end_peer(*end)->node->name, (*end)->interface);
    verb_fail(EXIT_USAGE, "there is no such link between %s and %s; %s has %s", a.node->name,
              b.node->name, a.node->name, neighbours.length ? neighbours.bytes : "no links");
    text_free(&neighbours);
    return EXIT_USAGE;
}

enum action { DOWN, UP, SET, ADD, DELETE };

static bool parse_action(const struct invocation *invocation, int *action, struct error *error)
{
    static const char *const actions[] = {"down", "up", "set", "add", "del", NULL};
    const char *const *words = invocation->words.items;
    *action = choice_find(actions, words[2], "action", error);
    if (*action == SET)
        return lab_link_check(words + 3, invocation->words.count - 3, error);
    if (*action >= ADD && verb_option(invocation, "--oneway"))
        return fail(error, "--oneway goes with 'set'");
    if (*action == ADD)
        return invocation->words.count == 3 ||
               lab_link_check(words + 3, invocation->words.count - 3, error);
    if (*action >= 0 && invocation->words.count > 3)
        return fail(error, "'%s' takes no further words; settings need 'set'", words[2]);
    if (*action >= 0 && verb_option(invocation, "--oneway"))
        return fail(error, "a cable is cut both ways; use 'set loss=100%% --oneway' for one");
    return *action >= 0;
}

static bool act(const struct invocation *invocation, struct topo_end *end, int action,
                struct error *error)
{
    if (action == SET)
        return lab_link_change(invocation->lab, end, verb_option(invocation, "--oneway"),
                               invocation->words.items + 3, invocation->words.count - 3, error);
    return lab_link_set_up(invocation->lab, end->link, action == UP, error);
}

/* Returns whether the link still has both its interfaces. */
static bool warn_of_deleted(const struct lab *lab, const struct topo_link *link)
{
    bool whole = true;
    for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
        if (!lab_interface_is_deleted(lab, end->node, end->interface))
            continue;
        fprintf(stderr, "warning: %s was deleted on %s, so its link to %s carries nothing\n",
                end->interface, end->node->name, topo_end_peer(end)->node->name);
        whole = false;
    }
    return whole;
}

static enum exit_status rewire(const struct invocation *invocation, bool adds)
{
    const char *const *words = invocation->words.items;
    struct link_edit edit = {
        .adds = adds, .settings = words + 3, .setting_count = invocation->words.count - 3};
    char *names[2];
    for (size_t side = 0; side < 2; side++) {
        char *rest = names[side] = xstrdup(words[side]);
        edit.nodes[side] = strsep(&rest, ":");
        edit.interfaces[side] = rest;
    }
    struct problems problems = {0};
    struct error error;
    json_t *steps = json_array();
    bool applied = lab_apply(invocation->lab, &(struct lab_edit){lab_edit_links, &edit}, steps,
                             &problems, &error);
    enum exit_status status = EXIT_USAGE;
    if (applied)
        status = conclude(invocation, REWIRE_PATIENCE);
    else if (problems.errors == 0)
        status = verb_fail(EXIT_REFUSED, "%s", error.text);
    /* Their lines are those of the lab's own copy, which the user has never seen. */
    VECTOR_FOREACH (each, &problems.list)
        if (!each->warning)
            verb_fail(EXIT_USAGE, "%s", each->text);
    json_decref(steps);
    problems_free(&problems);
    free(names[0]);
    free(names[1]);
    return status;
}

static enum exit_status run_link(struct invocation *invocation)
{
    const struct topology *topology = invocation->lab->topology;
    struct side a, b;
    struct error error;
    int action;
    if (!parse_action(invocation, &action, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    if (action >= ADD && !lab_check_nodes_are_current(invocation->lab, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    if (action == ADD)
        return rewire(invocation, true);
    if (!parse_side(topology, invocation->words.items[0], &a, &error) ||
        !parse_side(topology, invocation->words.items[1], &b, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);

    size_t changed = 0, whole = 0;
    bool reroutes = action != SET;
    VECTOR_FOREACH (end, &a.node->ends) {
        uint32_t metric = (*end)->settings.metric;
        if (!joins(*end, a, b))
            continue;
        if (action == DELETE)
            return rewire(invocation, false);
        if (!act(invocation, *end, action, &error))
            return verb_fail(EXIT_REFUSED, "%s", error.text);
        reroutes |= metric != (*end)->settings.metric;
        changed++;
        whole += warn_of_deleted(invocation->lab, (*end)->link);
    }
    if (changed == 0)
        return refuse_pair(a, b);
    if (action == UP && whole)
        lab_await_carrier(invocation->lab, a.node);
    return conclude(invocation, reroutes && whole ? SETTLE_PATIENCE : 0);
}

#define NO_WAIT                                                                    \
    {                                                                              \
        "--no-wait", NULL, "return at once, without waiting for routing to settle" \
    }

const struct verb link_verb = {
    .name = "link",
    .usage = "A B down|up|set|add|del [KEY=VALUE...]",
    .help = "Cut, restore, add or delete a link, or change its rate, delay or loss.\n"
            "Keys: metric, mtu, rate, delay, jitter, loss, corrupt, limit, qdisc, seed.\n"
            "All links between A and B change, unless one is named as A:INTERFACE.",
    .run = run_link,
    .min_words = 3,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_JSON | VERB_OPENS_LAB,
    .options = VERB_OPTIONS({"--oneway", NULL, "set only the direction from A to B"}, NO_WAIT),
};

static enum exit_status run_stop_or_start(struct invocation *invocation)
{
    struct topo_node *node = verb_node(invocation, 0);
    if (!node)
        return EXIT_USAGE;
    struct error error;
    bool done = strcmp(invocation->verb->name, "stop") == 0
                    ? lab_stop_node(invocation->lab, node, &error)
                    : lab_start_node(invocation->lab, node, &error);
    return done ? conclude(invocation, SETTLE_PATIENCE) : verb_fail(EXIT_REFUSED, "%s", error.text);
}

const struct verb stop_verb = {
    .name = "stop",
    .usage = "NODE",
    .help = "Switch a node off.\nIts running configuration is kept for 'start'.",
    .run = run_stop_or_start,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_CURRENT_NODES,
    .options = VERB_OPTIONS(NO_WAIT),
};

const struct verb start_verb = {
    .name = "start",
    .usage = "NODE",
    .help = "Start a node that was stopped or that died.",
    .run = run_stop_or_start,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON | VERB_OPENS_LAB,
    .options = VERB_OPTIONS(NO_WAIT),
};
