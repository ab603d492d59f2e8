#include "topologies/lab/virtual/virtual.h"

#include "base/system/machine.h"
#include "cli/console/client.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/local/register.h"
#include "topologies/lab/virtual/remote.h"

/* Less than any node and any link take, before they have a single route. */
enum { NODE_BYTES_LEAST = 16 << 10, LINK_BYTES_LEAST = 3 << 10 };
enum { NAMED_MAX = 8 };

static void refresh(struct lab *lab)
{
    if (lab->backend_state)
        return;
    struct remote remote = remote_open(lab->folder);
    lab->backend_state = xmemdup(&remote, sizeof remote);
}

static void close_lab(struct lab *lab)
{
    if (lab->backend_state)
        remote_close(remote_of(lab));
    free(lab->backend_state);
}

bool virtual_can_run(const struct topology *topology, struct error *error)
{
    struct text names = {0};
    size_t count = 0;
    VECTOR_FOREACH (node, &topology->nodes)
        if (((*node)->kind == KIND_LINUX || (*node)->kind == KIND_NAT) && ++count <= NAMED_MAX)
            text_printf(&names, "%s%s (%s)", count > 1 ? ", " : "", (*node)->name,
                        kind_names[(*node)->kind]);
    if (count > NAMED_MAX)
        text_printf(&names, " and %zu more", count - NAMED_MAX);
    if (count)
        error_set(error, "a virtual lab cannot have nodes that need the real world: %s",
                  names.bytes);
    text_free(&names);
    return count == 0;
}

static bool fits(const struct topology *topology, struct error *error)
{
    size_t left = machine_memory_left();
    size_t least =
        topology->nodes.count * NODE_BYTES_LEAST + topology->links.count * LINK_BYTES_LEAST;
    return least <= left ||
           fail(error,
                "out of memory: the lab does not fit on this machine; it needs more than %zu MiB, "
                "and %zu MiB are free",
                least >> 20, left >> 20);
}

static bool create(struct lab *lab, struct error *error)
{
    return virtual_can_run(lab->topology, error) && fits(lab->topology, error) &&
           remote_spawn(lab, error);
}

/* Returns how many nodes run. */
static size_t ask_state(struct remote *remote, struct virtual_state *state)
{
    struct message message = remote_request("state");
    bool answered = remote_call(remote, &message, NULL);
    state->seed = (uint64_t)message_take_number(&message);
    size_t nodes = (size_t)message_take_number(&message);
    state->next = answered ? message_take_number(&message) : NEVER;
    state->now = remote->now;
    state->answered = answered;
    message_reset(&message);
    return nodes;
}

struct virtual_state virtual_state(const struct lab *lab)
{
    struct virtual_state state;
    ask_state(remote_of(lab), &state);
    return state;
}

static size_t count_running(const char *folder)
{
    struct remote remote = remote_open(folder);
    size_t nodes = ask_state(&remote, &(struct virtual_state){0});
    remote_close(&remote);
    return nodes;
}

bool virtual_has_ended(const struct lab *lab, struct error *error)
{
    if (!lab_is_virtual(lab) || !remote_of(lab) || !remote_of(lab)->process.pid)
        return false;
    struct message message = remote_request("state");
    bool ended = !process_interrupted() && !remote_call(remote_of(lab), &message, error);
    message_reset(&message);
    return ended;
}

static bool make_wires(struct lab *lab, struct error *error)
{
    (void)lab, (void)error;
    return true;
}

/* The simulator joins the two interfaces that give one path. No file is made. */
static void write_wire(const struct lab *lab, const struct topo_end *end, struct text *out)
{
    (void)lab;
    text_printf(out, " -ring /dev/null/cable-%zu", end->link->id);
}

static void stop(struct lab *lab, const struct topo_node *node)
{
    remote_confirms(remote_of(lab), "stop", node->name);
}

static bool running(const struct lab *lab, const struct topo_node *node)
{
    return remote_confirms(remote_of(lab), "running", node->name);
}

static bool at_limit(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    (void)node;
    return virtual_has_ended(lab, error);
}

static void describe(const struct lab *lab, const struct topo_node *node, json_t *status)
{
    (void)node;
    json_object_set_new(status, "pid", json_integer(remote_of(lab)->process.pid));
}

static struct client *connect_to(const struct lab *lab, const struct topo_node *node,
                                 struct error *error)
{
    struct remote own = {.folder = lab->folder, .fd = -1};
    if (remote_confirms(&own, "attach", node->name))
        return client_adopt(own.fd);
    if (own.fd >= 0)
        lab_not_running(node, error);
    else
        remote_explain_end(&own, error);
    remote_close(&own);
    return NULL;
}

static nanos_t now(const struct lab *lab)
{
    return virtual_state(lab).now;
}

/* Returns whether the sleep may go on. Without a simulator the time counts as passed. */
static bool sleep_a_while(struct remote *remote, nanos_t until, bool watching)
{
    struct message message = remote_request("sleep");
    message_add_number(&message, until);
    message_add_number(&message, watching);
    if (!remote_call(remote, &message, NULL))
        remote->now = until;
    bool cut_short = message_take_number(&message);
    message_reset(&message);
    return remote->now < until && !cut_short && !process_interrupted();
}

static bool let_time_pass(const struct lab *lab, struct pollfd *watched, size_t count,
                          nanos_t duration)
{
    nanos_t start = now(lab), until = start + MIN(duration, NEVER - start);
    for (bool more = duration > 0;; more = sleep_a_while(remote_of(lab), until, count > 0)) {
        bool ready = count && poll(watched, count, 0) > 0;
        if (ready || !more)
            return ready;
    }
}

bool virtual_hold_clock(const struct lab *lab, struct error *error)
{
    return remote_confirms(remote_of(lab), "hold", "") ||
           (!virtual_has_ended(lab, error) && fail(error, "another gtopo holds the lab's clock"));
}

bool virtual_process_waits(const struct lab *lab, pid_t pid)
{
    return remote_confirms(remote_of(lab), "waits", word_printf("%d", pid).text);
}

const struct backend virtual_backend = {
    .name = "virtual",
    .clock = "virtual",
    .has_carrier_at_once = true,
    .refresh = refresh,
    .close = close_lab,
    .create = create,
    .count_running = count_running,
    .destroy = register_end_all,
    .make_wires = make_wires,
    .write_wire = write_wire,
    .start = virtual_start,
    .run_scripts = virtual_run_scripts,
    .stop = stop,
    .running = running,
    .at_limit = at_limit,
    .describe = describe,
    .connect = connect_to,
    .ask = virtual_ask,
    .read_log = local_read_log,
    .open_pipe = local_open_pipe,
    .close_pipe = local_close_pipe,
    .now = now,
    .poll = let_time_pass,
};
