#include "topologies/lab/local/local.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text/json.h"
#include "base/text/textfile.h"
#include "cli/console/client.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/linux/boot.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/linux/probe.h"
#include "topologies/lab/linux/program.h"
#include "topologies/lab/local/register.h"

enum { LOG_READ_MAX = 16 << 20 };

/* The backend's state is an array of processes, by node index. */
struct process local_process(const struct lab *lab, const struct topo_node *node)
{
    return ((const struct process *)lab->backend_state)[node->index];
}

void local_note_process(struct lab *lab, const struct topo_node *node, struct process process)
{
    ((struct process *)lab->backend_state)[node->index] = process;
}

static void note_entry(void *context, const char *name, struct process process)
{
    struct lab *lab = context;
    const struct topo_node *node = topology_find(lab->topology, name, NULL);
    if (node)
        local_note_process(lab, node, process);
}

static void forget_processes(struct lab *lab)
{
    free(lab->backend_state);
}

static void read_processes(struct lab *lab)
{
    forget_processes(lab);
    lab->backend_state = xcalloc(lab->topology->nodes.count, sizeof(struct process));
    register_read(lab->folder, note_entry, lab);
}

static void stop(struct lab *lab, const struct topo_node *node)
{
    if (node->kind == KIND_LINUX)
        register_end_guests(lab->folder, node->name);
    struct process process = local_process(lab, node);
    processes_end(&process, 1, NODE_END_PATIENCE);
}

static bool running(const struct lab *lab, const struct topo_node *node)
{
    return process_running(local_process(lab, node));
}

/* Such a node can take no connection, so it cannot say so itself. */
static bool at_limit(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    size_t limit;
    if (!process_lacks_descriptors(local_process(lab, node), &limit))
        return false;
    error_set(error, "%s has reached its limit of %zu open files; raise the limit with 'ulimit -n'",
              node->name, limit);
    return true;
}

static void describe(const struct lab *lab, const struct topo_node *node, json_t *status)
{
    char *control = lab_node_path(lab, node, CONTROL_SUFFIX);
    json_object_set_new(status, "pid", json_integer(local_process(lab, node).pid));
    json_object_set_new(status, "control", json_text(control));
    free(control);
}

static struct client *connect_to(const struct lab *lab, const struct topo_node *node,
                                 struct error *error)
{
    char *path = lab_node_path(lab, node, CONTROL_SUFFIX);
    struct client *client = client_connect(path, error);
    if (!client && (errno == ENOENT || errno == ECONNREFUSED))
        lab_not_running(node, error);
    free(path);
    return client;
}

int64_t local_read_log(const struct lab *lab, const struct topo_node *node, int64_t offset,
                       struct text *out)
{
    char *path = lab_node_path(lab, node, LOG_SUFFIX), bytes[16384];
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    free(path);
    if (fd < 0)
        return MAX(offset, 0);
    int64_t size = lseek(fd, 0, SEEK_END);
    if (offset < 0)
        offset = MAX(size + offset, 0);
    for (ssize_t length; offset < size && (length = pread(fd, bytes, sizeof bytes, offset)) > 0;
         offset += length)
        text_append_bytes(out, bytes, (size_t)length);
    close(fd);
    return offset;
}

void local_explain_end(const char *log_path, const char *otherwise, struct error *error)
{
    struct text log = {0}, shown = {0};
    file_read(log_path, LOG_READ_MAX, &log, NULL);
    const char *words = strstr(text_string(&log), "error: ");
    words = words ? words + strlen("error: ") : otherwise;
    text_append_escaped(&shown, words, strcspn(words, "\n"));
    error_set(error, "%s", text_string(&shown));
    text_free(&shown);
    text_free(&log);
}

void local_close_pipe(const struct lab *lab, struct node_pipe *pipe)
{
    (void)lab;
    if (pipe->fd >= 0)
        close(pipe->fd);
    unlink(pipe->path);
    free(pipe->path);
}

bool local_open_pipe(const struct lab *lab, const struct topo_node *node, struct node_pipe *pipe,
                     struct error *error)
{
    pipe->path = lab_node_path(lab, node, word_printf(".pipe-%d", getpid()).text);
    unlink(pipe->path);
    pipe->fd =
        mkfifo(pipe->path, 0600) == 0 ? open(pipe->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC) : -1;
    if (pipe->fd >= 0)
        return true;
    error_set_errno(error, "cannot create %s", pipe->path);
    local_close_pipe(lab, pipe);
    return false;
}

static nanos_t real_time(const struct lab *lab)
{
    (void)lab;
    return clock_now(NULL);
}

static bool poll_in_real_time(const struct lab *lab, struct pollfd *watched, size_t count,
                              nanos_t duration)
{
    (void)lab;
    struct timespec time = nanos_to_timespec(MAX(duration, 0));
    return ppoll(watched, count, &time, NULL) > 0;
}

static const struct backend_kernel kernel = {
    .ask = probe_ask,
    .run = probe_run,
    .run_program = program_run,
    .boot = linux_boot,
    .set_devices = linux_set_devices,
    .follow_names = program_follow_names,
    .set_mtu = linux_set_mtu,
};

const struct backend local_backend = {
    .name = "local",
    .clock = "real",
    .refresh = read_processes,
    .close = forget_processes,
    .count_running = register_count_running,
    .destroy = register_end_all,
    .make_wires = local_make_wires,
    .write_wire = local_write_wire,
    .start = local_start,
    .run_scripts = local_run_scripts,
    .stop = stop,
    .running = running,
    .at_limit = at_limit,
    .describe = describe,
    .connect = connect_to,
    .kernel = &kernel,
    .read_log = local_read_log,
    .open_pipe = local_open_pipe,
    .close_pipe = local_close_pipe,
    .now = real_time,
    .poll = poll_in_real_time,
};
