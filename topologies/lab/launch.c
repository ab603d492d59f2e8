#include "topologies/lab/launch.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config.h"
#include "topologies/lab/snapshot.h"
#include "topologies/lab/spawn.h"

#define CARRIER_PATIENCE (30 * SECOND)
#define SOURCE_PATIENCE (120 * SECOND)

enum { PORT_TRIES = 100 };

/* The kernel picks each port, and since none is held open it may pick the same one twice. */
static bool choose_port(uint16_t *port, bool *taken, struct error *error)
{
    for (unsigned tries = 0; tries < PORT_TRIES; tries++) {
        struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        socklen_t size = sizeof address;
        int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        if (fd < 0)
            return fail_errno(error, "cannot open a UDP socket");
        bool bound = (bind(fd, (struct sockaddr *)&address, size) == 0 &&
                      getsockname(fd, (struct sockaddr *)&address, &size) == 0) ||
                     fail_errno(error, "cannot find a UDP port on 127.0.0.1");
        close(fd);
        *port = ntohs(address.sin_port);
        if (!bound || !taken[*port]) {
            taken[*port] = true;
            return bound;
        }
    }
    return fail(error, "too few UDP ports are free; use 'wire: ring'");
}

static bool choose_ports(struct lab *lab, struct error *error)
{
    bool *taken = xcalloc(UINT16_MAX + 1, sizeof *taken), chosen = true;
    for (size_t i = 0; chosen && i < 2 * lab->topology->links.count; i++)
        if (lab->topology->links.items[i / 2]->wire == WIRE_UDP)
            chosen = choose_port(&lab->ports[i], taken, error);
    free(taken);
    return chosen;
}

static bool write_files(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    struct text text = {0};
    config_routing(lab->topology, node, &text);
    if (!config_write(lab, node, ROUTING_SUFFIX, &text, error))
        return false;
    if (node->config.count == 0)
        return true;
    config_user(lab, node, &text);
    return config_write(lab, node, USER_SUFFIX, &text, error);
}

static bool start_processes(struct lab *lab, progress_t *progress, struct error *error)
{
    const struct topology *topology = lab->topology;
    if (!nodes_spawn(lab, topology->nodes.items, topology->nodes.count, progress, error))
        return false;
    VECTOR_FOREACH (node, &topology->nodes)
        if (!write_files(lab, *node, error) || !node_await(lab, *node, error))
            return false;
    return true;
}

/* The first end that should have carrier and lacks it. */
static const struct topo_end *dark_end(const struct lab *lab, const struct topo_node *node,
                                       const json_t *interfaces)
{
    VECTOR_FOREACH (end, &node->ends)
        if (!json_get_flag(reply_interface(interfaces, (*end)->interface), "carrier") &&
            !(*end)->link->down && lab_node_running(lab, topo_end_peer(*end)->node))
            return *end;
    return NULL;
}

static bool await_carrier(const struct lab *lab, const struct topo_node *node, nanos_t deadline,
                          struct error *error)
{
    for (nanos_t pause = MILLISECOND;; pause = MIN(2 * pause, 20 * MILLISECOND)) {
        json_t *interfaces = lab_ask(lab, node, "ifconfig show", ASK_PATIENCE, error);
        if (!interfaces)
            return false;
        const struct topo_end *dark = dark_end(lab, node, interfaces);
        json_decref(interfaces);
        if (!dark)
            return true;
        if (process_interrupted())
            return fail(error, "interrupted");
        if (clock_now(NULL) > deadline)
            return fail(error, "the wire from %s to %s has no carrier", node->name,
                        topo_end_peer(dark)->node->name);
        process_sleep(pause);
    }
}

void lab_await_carrier(const struct lab *lab, const struct topo_node *node)
{
    nanos_t deadline = clock_now(NULL) + 2 * SECOND;
    await_carrier(lab, node, deadline, NULL);
    VECTOR_FOREACH (end, &node->ends)
        await_carrier(lab, topo_end_peer(*end)->node, deadline, NULL);
}

struct sourcing {
    const struct lab *lab;
    const struct topo_node *only; /* NULL for every node */
    const char *suffix;
    struct problems *problems; /* for refusals at the topology's lines; NULL if it is long gone */
    struct error *error;
    bool failed;
};

static void source_command(void *context, const struct topo_node *node, struct text *command)
{
    const struct sourcing *sourcing = context;
    if ((sourcing->only && node != sourcing->only) || process_interrupted())
        return;
    char *path = lab_node_path(sourcing->lab, node, sourcing->suffix);
    if (access(path, F_OK) == 0) {
        text_append(command, "source ");
        words_append_quoted(command, path);
    }
    free(path);
}

/* Takes "PATH:LINE: " off the front of a failure, and returns that line or 0. */
static size_t take_place(const char **failure, const char *path)
{
    size_t length = strlen(path);
    if (strncmp(*failure, path, length) != 0 || (*failure)[length] != ':')
        return 0;
    char *rest;
    size_t line = strtoul(*failure + length + 1, &rest, 10);
    *failure = rest + strspn(rest, ": ");
    return line;
}

static void source_answer(void *context, const struct topo_node *node, json_t *reply,
                          const char *failure)
{
    struct sourcing *sourcing = context;
    if (reply || process_interrupted())
        return;
    sourcing->failed = true;
    char *path = lab_node_path(sourcing->lab, node, sourcing->suffix);
    size_t line = take_place(&failure, path);
    free(path);

    bool is_users =
        strcmp(sourcing->suffix, USER_SUFFIX) == 0 && line >= 2 && line - 2 < node->config.count;
    if (sourcing->problems)
        problem(sourcing->problems, is_users ? node->config.items[line - 2].line : node->line,
                "%s: %s", node->name, failure);
    error_set(sourcing->error, "%s refuses its configuration: %s", node->name, failure);
}

static bool configure(struct sourcing sourcing)
{
    struct survey survey = {.command_for = source_command,
                            .answer = source_answer,
                            .context = &sourcing,
                            .timeout = SOURCE_PATIENCE};
    sourcing.suffix = ROUTING_SUFFIX;
    lab_survey(sourcing.lab, &survey);

    /* A node takes relative paths from its client's folder, and these mean the topology's. */
    const char *origin = sourcing.lab->topology_folder;
    int here = open(".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    bool moved = here >= 0 && origin && chdir(origin) == 0;
    sourcing.suffix = USER_SUFFIX;
    if (!sourcing.failed)
        lab_survey(sourcing.lab, &survey);
    if (moved && fchdir(here) != 0)
        sourcing.failed = !fail_errno(sourcing.error, "cannot return to the current folder");
    if (here >= 0)
        close(here);
    return process_interrupted() ? fail(sourcing.error, "interrupted") : !sourcing.failed;
}

bool lab_launch(struct lab *lab, progress_t *progress, struct problems *problems,
                struct error *error)
{
    char *files = path_join(lab->folder, CONFINED_FOLDER);
    bool made = folder_make_private(files, error);
    free(files);
    if (!made || !choose_ports(lab, error) || !start_processes(lab, progress, error))
        return false;

    nanos_t deadline = clock_now(NULL) + CARRIER_PATIENCE;
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        if (!await_carrier(lab, *node, deadline, error))
            return false;
        progress("joining wires", (*node)->index + 1, lab->topology->nodes.count);
    }
    if (!configure((struct sourcing){.lab = lab, .problems = problems, .error = error}))
        return false;
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if ((*node)->config.count && !lab_order(lab, *node, "version", NULL))
            return fail(error, "%s has ended after its config lines", (*node)->name);
    return true;
}

static bool stop_locked(struct lab *lab, struct topo_node *node, struct error *error)
{
    if (!lab_node_running(lab, node))
        return fail(error, "%s is not running", node->name);
    /* A node that hangs can be stopped all the same; it then comes back as it was last started. */
    struct text routing = {0}, changes = {0};
    config_confinement(lab, true, &changes);
    bool kept = true;
    if (snapshot_node(lab, node, &changes, NULL)) {
        config_routing(lab->topology, node, &routing);
        kept = config_write(lab, node, ROUTING_SUFFIX, &routing, error) &&
               config_write(lab, node, USER_SUFFIX, &changes, error) && lab_store(lab, error);
    }
    text_free(&changes);
    if (kept)
        node_end(lab, node);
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
    if (!nodes_spawn(lab, &node, 1, NULL, error) || !node_await(lab, node, error) ||
        !configure((struct sourcing){.lab = lab, .only = node, .error = error})) {
        node_end(lab, node);
        return false;
    }
    lab_await_carrier(lab, node);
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
