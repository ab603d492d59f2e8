#include "topologies/lab/launch.h"

#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/config/snapshot.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/names.h"

#define CARRIER_PATIENCE (30 * SECOND)
#define SUSPICIOUS_DELAY SECOND /* after this, it is worth looking for a cause */
#define RESTART_PATIENCE (120 * SECOND)

/* The first end that should have carrier and lacks it. */
static const struct topo_end *
end_without_carrier(const struct lab *lab, const struct topo_node *node, const json_t *interfaces)
{
    VECTOR_FOREACH (end, &node->ends)
        if (!json_get_flag(reply_interface(interfaces, (*end)->interface), "carrier") &&
            !(*end)->link->down && lab_node_running(lab, topo_end_peer(*end)->node))
            return *end;
    return NULL;
}

static json_t *ask_interfaces(const struct lab *lab, const struct topo_node *node,
                              struct error *error)
{
    json_t *interfaces = lab_ask(lab, node, "ifconfig show", SUSPICIOUS_DELAY, error);
    if (interfaces || lab->backend->at_limit(lab, node, error))
        return interfaces;
    return lab_ask(lab, node, "ifconfig show", ASK_PATIENCE, error);
}

static bool await_carrier(const struct lab *lab, const struct topo_node *node, nanos_t deadline,
                          struct error *error)
{
    if (lab->backend->has_carrier_at_once)
        return true;
    nanos_t start = lab_now(lab);
    for (nanos_t pause = MILLISECOND;; pause = MIN(2 * pause, 20 * MILLISECOND)) {
        json_t *interfaces = ask_interfaces(lab, node, error);
        if (!interfaces)
            return false;
        const struct topo_end *waiting = end_without_carrier(lab, node, interfaces);
        json_decref(interfaces);
        if (!waiting)
            return true;
        if (process_interrupted())
            return fail(error, "interrupted while %s waited for carrier", node->name);
        if (lab_now(lab) - start > SUSPICIOUS_DELAY &&
            (lab->backend->at_limit(lab, node, error) ||
             lab->backend->at_limit(lab, topo_end_peer(waiting)->node, error)))
            return false;
        if (lab_now(lab) > deadline)
            return fail(error, "the wire from %s to %s has no carrier", node->name,
                        topo_end_peer(waiting)->node->name);
        lab_sleep(lab, pause);
    }
}

void lab_await_carrier(const struct lab *lab, const struct topo_node *node)
{
    nanos_t deadline = lab_now(lab) + 2 * SECOND;
    await_carrier(lab, node, deadline, NULL);
    VECTOR_FOREACH (end, &node->ends)
        await_carrier(lab, topo_end_peer(*end)->node, deadline, NULL);
}

struct configuring {
    const struct lab *lab;
    const struct topo_node *only; /* NULL for every node */
    const bool *chosen;           /* if set: by index, the nodes that are new */
    const char *suffix;
    struct problems *problems; /* for refusals at the topology's lines; NULL if it is long gone */
    struct error *error;
    bool failed;
};

/* What the lab's folder has kept for the node, or else what the topology says. */
static void script_for(void *context, const struct topo_node *node, struct text *script)
{
    const struct configuring *step = context;
    if ((step->only && node != step->only) || (step->chosen && !step->chosen[node->index]) ||
        process_interrupted())
        return;
    bool kept = step->only && config_read(step->lab, node, step->suffix, script);
    if (!kept && strcmp(step->suffix, ROUTING_SUFFIX) == 0)
        config_routing(step->lab->topology, node, script);
    else if (!kept && node->config.count)
        config_user(step->lab, node, script);
}

static void script_failed(void *context, const struct topo_node *node, size_t line,
                          const char *failure)
{
    struct configuring *step = context;
    step->failed = true;
    if (process_interrupted()) {
        error_set(step->error, "interrupted while %s ran its config lines", node->name);
        return;
    }
    if (line == 0) {
        error_set(step->error, "cannot configure %s: %s", node->name, failure);
        return;
    }
    bool is_users = strcmp(step->suffix, USER_SUFFIX) == 0;
    if (step->problems)
        problem(step->problems, is_users ? config_user_origin(node, line) : node->line, "%s: %s",
                node->name, failure);
    error_set(step->error, "%s refuses its configuration: %s", node->name, failure);
}

static bool configure(struct configuring step, nanos_t timeout)
{
    static const char *const suffixes[] = {ROUTING_SUFFIX, USER_SUFFIX};
    for (size_t i = 0; i < ARRAY_SIZE(suffixes) && !step.failed; i++) {
        step.suffix = suffixes[i];
        step.lab->backend->run_scripts(step.lab,
                                       &(struct scripts){step.suffix, script_for, script_failed,
                                                         &step, timeout, step.only != NULL});
    }
    return !step.failed && (!process_interrupted() || fail(step.error, "interrupted"));
}

static bool start_nodes(struct lab *lab, progress_t *progress, struct error *error)
{
    const struct backend *backend = lab->backend;
    const struct topology *topology = lab->topology;
    char *files = path_join(lab->folder, CONFINED_FOLDER);
    bool made = folder_make_private(files, error);
    free(files);
    if (!made || !backend_record(lab, error) || !lab_publish_names(lab, error))
        return false;
    backend->refresh(lab);
    return (!backend->create || backend->create(lab, error)) && backend->make_wires(lab, error) &&
           backend->start(lab, topology->nodes.items, topology->nodes.count, progress, error);
}

static void boot(const struct lab *lab, const struct topo_node *only)
{
    if (lab->backend->kernel)
        lab->backend->kernel->boot(lab, only);
}

static bool has_config_lines(const struct topology *topology)
{
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->config.count)
            return true;
    return false;
}

bool lab_launch(struct lab *lab, progress_t *progress, struct problems *problems,
                struct error *error)
{
    if (!start_nodes(lab, progress, error))
        return false;
    nanos_t deadline = lab_now(lab) + CARRIER_PATIENCE;
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        if (!await_carrier(lab, *node, deadline, error))
            return false;
        if (progress && !lab->backend->has_carrier_at_once)
            progress("joining wires", (*node)->index + 1, lab->topology->nodes.count);
    }
    if (!configure((struct configuring){.lab = lab, .problems = problems, .error = error}, NEVER))
        return false;
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if ((*node)->config.count && !lab_order(lab, *node, "version", NULL))
            return fail(error, "%s has ended after its config lines", (*node)->name);
    if (has_config_lines(lab->topology))
        lab_renew_leases(lab);
    boot(lab, NULL);
    return true;
}

bool lab_launch_more(struct lab *lab, struct topo_node *const *nodes, size_t count,
                     struct error *error)
{
    if (!lab->backend->start(lab, nodes, count, NULL, error))
        return false;
    bool *chosen = xcalloc(lab->topology->nodes.count, sizeof *chosen);
    for (size_t i = 0; i < count; i++) {
        chosen[nodes[i]->index] = true;
        lab_await_carrier(lab, nodes[i]);
    }
    bool configured = configure((struct configuring){.lab = lab, .chosen = chosen, .error = error},
                                RESTART_PATIENCE);
    free(chosen);
    for (size_t i = 0; configured && i < count; i++)
        if (nodes[i]->kind == KIND_LINUX)
            boot(lab, nodes[i]);
    return configured;
}

static bool answers(const struct lab *lab, const struct topo_node *node)
{
    json_t *reply = lab_ask(lab, node, "version", SECOND, NULL);
    bool answered = reply != NULL;
    json_decref(reply);
    return answered;
}

static bool stop_locked(struct lab *lab, struct topo_node *node, struct error *error)
{
    if (!lab_node_running(lab, node))
        return fail(error, "%s is not running", node->name);
    /* A node that hangs can be stopped all the same; it then comes back as it was last started. */
    struct text routing = {0}, changes = {0};
    config_confinement(lab, true, &changes);
    bool kept = true;
    if (snapshot_node(lab, node, &changes, error)) {
        config_routing(lab->topology, node, &routing);
        kept = config_write(lab, node, ROUTING_SUFFIX, &routing, error) &&
               config_write(lab, node, USER_SUFFIX, &changes, error) && lab_store(lab, error);
    } else {
        kept = !answers(lab, node);
    }
    text_free(&changes);
    if (kept)
        lab->backend->stop(lab, node);
    return kept;
}

bool lab_stop_node(struct lab *lab, struct topo_node *node, struct error *error)
{
    int lock = lab_lock(lab, error);
    if (lock < 0)
        return false;
    bool stopped = stop_locked(lab, node, error);
    close(lock);
    return stopped;
}

static bool start_locked(struct lab *lab, struct topo_node *node, struct error *error)
{
    if (lab_node_running(lab, node))
        return fail(error, "%s is already running", node->name);
    struct configuring step = {.lab = lab, .only = node, .error = error};
    if (!lab->backend->start(lab, &node, 1, NULL, error) || !configure(step, RESTART_PATIENCE)) {
        lab->backend->stop(lab, node);
        return false;
    }
    lab_await_carrier(lab, node);
    boot(lab, node);
    return true;
}

bool lab_start_node(struct lab *lab, struct topo_node *node, struct error *error)
{
    int lock = lab_lock(lab, error);
    if (lock < 0)
        return false;
    bool started = start_locked(lab, node, error);
    close(lock);
    return started;
}
