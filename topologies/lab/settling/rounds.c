#include "topologies/lab/settling/rounds.h"

#include "base/random.h"
#include "base/text/json.h"
#include "topologies/lab/ask.h"
#include "topologies/model/systems.h"

enum { REPORTED_MAX = 10, RECENT_ROUNDS = 10 };

static bool is_predicted(const struct watch *watch, const struct topo_node *node)
{
    return watch->expected.protocol && topo_node_is_router(node) && runs_interior_routing(node) &&
           watch->expected.present[node->index];
}

struct watch watch_make(const struct lab *lab)
{
    struct watch watch = {.lab = lab, .expected = expectations_make(lab)};
    watch.nodes = xcalloc(lab->topology->nodes.count + 1, sizeof *watch.nodes);
    watch.digests = xcalloc(watch.expected.islands.count + 1, sizeof *watch.digests);
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        watch.nodes[(*node)->index].asked = watch.expected.present[(*node)->index];
        watch.routers += is_predicted(&watch, *node);
    }
    return watch;
}

void watch_free(struct watch *watch)
{
    for (size_t i = 0; i < watch->lab->topology->nodes.count; i++)
        free(watch->nodes[i].shortcut);
    free(watch->nodes);
    free(watch->digests);
    expectations_free(&watch->expected);
}

static uint64_t digest_of(const json_t *protocol)
{
    const char *digest = json_get_text(protocol, "digest", NULL);
    return digest ? hash_bytes(0, digest, strlen(digest)) | 1 : 0;
}

/* In a node's reply to `settled`, the protocol that is to fill its table, or NULL. */
static const json_t *predicted_protocol(const struct watch *watch, const struct topo_node *node,
                                        const json_t *reply)
{
    const json_t *protocol;
    size_t i;
    json_array_foreach (json_object_get(reply, "protocols"), i, protocol)
        if (is_predicted(watch, node) && json_text_is(protocol, "name", watch->expected.protocol))
            return protocol;
    return NULL;
}

/* A router stops waiting for a silent neighbour soon, but the topology knows that one is there. */
static bool lacks_sessions(const struct watch *watch, const struct topo_node *node,
                           const json_t *reply)
{
    const json_t *protocol;
    size_t i;
    json_array_foreach (json_object_get(reply, "protocols"), i, protocol)
        if (json_object_get(protocol, "sessions_awaited"))
            return json_get_integer(protocol, "sessions_awaited") > 0 &&
                   (size_t)json_get_integer(protocol, "sessions") <
                       watch->expected.routers[node->index].sessions;
    return false;
}

static bool protocols_done(const struct watch *watch, const struct topo_node *node,
                           const json_t *reply)
{
    if (lacks_sessions(watch, node, reply))
        return false;
    if (!json_get_flag(reply, "settled") || !is_predicted(watch, node))
        return json_get_flag(reply, "settled");
    const json_t *protocol = predicted_protocol(watch, node, reply);
    size_t adjacencies = (size_t)json_get_integer(protocol, "adjacencies");
    return protocol && (!digest_of(protocol) ||
                        adjacencies >= watch->expected.routers[node->index].adjacencies);
}

/* Whether the router has the same database as the first of its island to answer. */
static bool database_agrees(struct watch *watch, const struct topo_node *router, uint64_t digest)
{
    uint64_t *first = &watch->digests[watch->expected.routers[router->index].island];
    if (!*first)
        *first = digest;
    return digest == *first;
}

static bool is_doubtful(const struct expectation *expected, const json_t *protocol)
{
    if (json_object_get(protocol, "shortcut"))
        return (size_t)json_get_integer(protocol, "neighbors_met") < expected->adjacencies;
    return (size_t)json_get_integer(protocol, "routes") == expected->learned &&
           (uint64_t)json_get_integer(protocol, "metric_sum") != expected->metric_sum;
}

static void note_state(struct watch *watch, const struct topo_node *node, uint64_t state)
{
    watch->nodes[node->index].state = hash_mix(watch->nodes[node->index].state + state);
}

static void note_shortcut(struct watch *watch, const struct topo_node *node,
                          const json_t *protocols)
{
    char **shortcut = &watch->nodes[node->index].shortcut;
    free(*shortcut);
    *shortcut = NULL;
    const json_t *protocol;
    size_t i;
    json_array_foreach (protocols, i, protocol) {
        const char *command = json_get_text(protocol, "shortcut", NULL);
        if (!command || *shortcut)
            continue;
        *shortcut = xstrdup(command);
        watch->round.shortcuts +=
            hash_mix(hash_mix(node->index + 1) + (uint64_t)json_get_integer(protocol, "changes"));
    }
}

static void on_settled(void *context, const struct topo_node *node, json_t *reply,
                       const char *failure)
{
    struct watch *watch = context;
    struct round *round = &watch->round;
    const json_t *protocols = json_object_get(reply, "protocols"), *protocol;
    const json_t *predicted = predicted_protocol(watch, node, reply);
    bool done = protocols_done(watch, node, reply);
    size_t i;
    json_array_foreach (protocols, i, protocol) {
        uint64_t digest = digest_of(protocol);
        note_state(watch, node, digest + (uint64_t)json_get_integer(protocol, "adjacencies"));
        note_state(watch, node, (uint64_t)json_get_integer(protocol, "changes"));
        round->timing |= json_get_real(protocol, "seconds_left") > 0;
        if (json_get_text(protocol, "oscillating", NULL))
            round->oscillating = word_printf("%s", json_get_text(protocol, "oscillating", ""));
        round->unvouched |= !json_object_get(protocol, "sessions");
        if (protocol == predicted && digest)
            done &= database_agrees(watch, node, digest);
        else
            round->unproven = true;
    }
    watch->nodes[node->index].asked = json_array_size(protocols) || is_predicted(watch, node);
    note_shortcut(watch, node, protocols);
    round->doubtful |= predicted && is_doubtful(&watch->expected.routers[node->index], predicted);
    round->broken |= failure != NULL;
    round->busy |= !json_get_flag(reply, "settled");
    if (!done)
        round->laggard = node;
}

/* Config lines may cover a prefix by other means, and then only the whole table can tell. */
static bool table_complete(const struct watch *watch, const struct topo_node *router,
                           const json_t *summary)
{
    size_t learned =
        (size_t)json_get_integer(json_object_get(summary, "by_source"), watch->expected.protocol);
    size_t routes = (size_t)json_get_integer(summary, "routes");
    size_t wanted = watch->expected.routers[router->index].learned;
    bool may_do = ((router->config.count || router->system) && routes > wanted) ||
                  (watch->expected.may_summarise && !watch->round.busy);
    return learned >= wanted ||
           (may_do && !expectations_missing(&watch->expected, watch->lab, router, NULL));
}

static void on_summary(void *context, const struct topo_node *node, json_t *reply,
                       const char *failure)
{
    struct watch *watch = context;
    watch->round.broken |= failure != NULL;
    note_state(watch, node, (uint64_t)json_get_integer(reply, "changes"));
    if (!is_predicted(watch, node))
        return;
    if (table_complete(watch, node, reply))
        watch->round.complete++;
    else
        watch->round.laggard = node;
}

static void ask_settled(void *context, const struct topo_node *node, struct text *command)
{
    if (((struct watch *)context)->nodes[node->index].asked)
        text_append(command, "settled");
}

static void ask_summary(void *context, const struct topo_node *node, struct text *command)
{
    if (((struct watch *)context)->nodes[node->index].asked)
        text_append(command, "route summary");
}

void watch_look(struct watch *watch)
{
    watch->round = (struct round){0};
    watch->rounds++;
    memset(watch->digests, 0, watch->expected.islands.count * sizeof *watch->digests);
    lab_survey(watch->lab, &(struct survey){
                               .command_for = ask_settled, .answer = on_settled, .context = watch});
    lab_survey(watch->lab, &(struct survey){
                               .command_for = ask_summary, .answer = on_summary, .context = watch});
    for (size_t i = 0; i < watch->lab->topology->nodes.count; i++) {
        struct watched_node *node = &watch->nodes[i];
        watch->round.fingerprint += hash_mix(node->state + hash_mix(i));
        if (node->state != node->earlier_state)
            node->changed = watch->rounds;
        node->earlier_state = node->state;
        node->state = 0;
    }
}

static void ask_shortcut(void *context, const struct topo_node *node, struct text *command)
{
    const char *shortcut = ((struct watch *)context)->nodes[node->index].shortcut;
    if (shortcut)
        text_append(command, shortcut);
}

/* The next look shows what has come of it. */
static void ignore_answer(void *context, const struct topo_node *node, json_t *reply,
                          const char *failure)
{
    (void)context, (void)node, (void)reply, (void)failure;
}

void watch_take_shortcuts(struct watch *watch)
{
    lab_survey(
        watch->lab,
        &(struct survey){.command_for = ask_shortcut, .answer = ignore_answer, .context = watch});
}

bool watch_node_is_done(const struct watch *watch, const struct topo_node *node)
{
    json_t *reply = lab_ask(watch->lab, node, "settled", ASK_PATIENCE, NULL);
    bool done = protocols_done(watch, node, reply);
    json_decref(reply);
    if (!done || !is_predicted(watch, node))
        return done;
    reply = lab_ask(watch->lab, node, "route summary", ASK_PATIENCE, NULL);
    done = table_complete(watch, node, reply);
    json_decref(reply);
    return done;
}

bool watch_report_lacks(const struct watch *watch, struct text *report)
{
    size_t lacking = 0;
    VECTOR_FOREACH (each, &watch->lab->topology->nodes) {
        const struct topo_node *router = *each;
        if (!is_predicted(watch, router))
            continue;
        struct error error;
        struct text names = {0};
        json_t *summary = lab_ask(watch->lab, router, "route summary", ASK_PATIENCE, &error);
        bool lacks = !summary || !table_complete(watch, router, summary);
        if (!summary)
            text_printf(report, "  %s\n", error.text);
        else if (lacks && lacking < REPORTED_MAX)
            lacks = expectations_missing(&watch->expected, watch->lab, router, &names) > 0;
        if (names.length)
            text_printf(report, "  %s lacks %s\n", router->name, names.bytes);
        lacking += lacks;
        text_free(&names);
        json_decref(summary);
    }
    if (lacking > REPORTED_MAX)
        text_printf(report, "  and %zu more routers lack routes\n", lacking - REPORTED_MAX);
    return lacking > 0;
}

bool watch_report_waits(const struct watch *watch, struct text *report)
{
    size_t waiting = 0, i;
    VECTOR_FOREACH (node, &watch->lab->topology->nodes) {
        if (!watch->nodes[(*node)->index].asked)
            continue;
        json_t *reply = lab_ask(watch->lab, *node, "settled", ASK_PATIENCE, NULL), *protocol;
        json_array_foreach (json_object_get(reply, "protocols"), i, protocol)
            if (!json_get_flag(protocol, "settled") && ++waiting <= REPORTED_MAX)
                text_printf(report, "  %s: %s waits for %s\n", (*node)->name,
                            json_get_text(protocol, "name", ""),
                            json_get_text(protocol, "waiting_for", ""));
        json_decref(reply);
    }
    if (waiting > REPORTED_MAX)
        text_printf(report, "  and %zu more wait\n", waiting - REPORTED_MAX);
    return waiting > 0;
}

void watch_report_changes(const struct watch *watch, struct text *report)
{
    size_t changing = 0;
    VECTOR_FOREACH (node, &watch->lab->topology->nodes) {
        unsigned changed = watch->nodes[(*node)->index].changed;
        if (changed > 1 && changed + RECENT_ROUNDS > watch->rounds && ++changing <= REPORTED_MAX)
            text_printf(report, "  %s keeps changing\n", (*node)->name);
    }
    if (changing > REPORTED_MAX)
        text_printf(report, "  and so do %zu more\n", changing - REPORTED_MAX);
}
