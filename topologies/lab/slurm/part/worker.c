/* A worker answers the requests of stream/protocol.h, by calling the local backend. */
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/local/register.h"
#include "topologies/lab/slurm/node_files.h"
#include "topologies/lab/slurm/part/part.h"

static void write_wire(const struct lab *lab, const struct topo_end *end, struct text *out)
{
    const char *backend = (const char *)lab->backend;
    const struct worker *worker = (const void *)(backend - offsetof(struct worker, backend));
    plan_write_wire(&worker->plan, lab, end, out);
}

bool worker_open_lab(struct worker *worker)
{
    if (!plan_reload(&worker->plan, worker->folder) && worker->lab) {
        local_backend.refresh(worker->lab);
        return true;
    }
    lab_close(worker->lab);
    worker->lab = lab_open(strrchr(worker->folder, '/') + 1, &worker->error);
    if (!worker->lab)
        return false;
    worker->lab->backend = &worker->backend;
    worker->lab->topology_folder = realpath(worker->topology_folder, NULL);
    node_files_use_copies(worker->lab);
    return true;
}

struct topo_node *worker_take_node(struct worker *worker)
{
    const char *name = message_take(&worker->request);
    return worker->lab || worker_open_lab(worker)
               ? topology_find(worker->lab->topology, name, &worker->error)
               : NULL;
}

void worker_reply_early(struct worker *worker)
{
    if (!send_whole(worker->fd, &worker->reply, true))
        _exit(EXIT_REFUSED);
}

/* A later entry for a node replaces an earlier one. */
static void add_process(void *context, const char *node, struct process process)
{
    struct message *reply = context;
    if (strchr(node, ' '))
        return;
    message_add(reply, node);
    message_add_number(reply, process.pid);
    message_add_number(reply, process_running(process));
}

static bool list_processes(struct worker *worker)
{
    register_read(worker->folder, add_process, &worker->reply);
    return true;
}

static void end_if_named(void *context, const char *node, struct process process)
{
    if (strcmp(node, context) == 0)
        processes_end(&process, 1, NODE_END_PATIENCE);
}

/* By name alone, since the node may have left the topology. */
static bool stop(struct worker *worker)
{
    char *node = xstrdup(message_take(&worker->request));
    register_end_guests(worker->folder, node);
    register_read(worker->folder, end_if_named, node);
    free(node);
    return true;
}

static bool check_limit(struct worker *worker)
{
    const struct topo_node *node = worker_take_node(worker);
    return !node || !local_backend.at_limit(worker->lab, node, &worker->error);
}

static bool set_mtu(struct worker *worker)
{
    struct topo_node *node = worker_take_node(worker);
    if (!node)
        return false;
    struct topo_end end = {node};
    string_copy(end.interface, sizeof end.interface, message_take(&worker->request));
    uint32_t mtu = (uint32_t)message_take_number(&worker->request);
    return local_backend.kernel->set_mtu(worker->lab, &end, mtu, &worker->error);
}

static bool set_devices(struct worker *worker)
{
    const struct topo_node *node = worker_take_node(worker);
    return node && local_backend.kernel->set_devices(worker->lab, node, &worker->error);
}

static bool follow_names(struct worker *worker)
{
    const struct topo_node *node = worker_take_node(worker);
    if (node)
        local_backend.kernel->follow_names(worker->lab, node);
    return node != NULL;
}

static bool keep_node_files(struct worker *worker)
{
    const char *node = message_take(&worker->request);
    return node_files_unpack(worker->folder, node, &worker->request, &worker->error);
}

static bool probe(struct worker *worker)
{
    const struct topo_node *node = worker_take_node(worker);
    const char *command = message_take(&worker->request);
    json_t *answer =
        node ? local_backend.kernel->ask(worker->lab, node, command, &worker->error) : NULL;
    if (!answer)
        return false;
    struct text text = {0};
    text_append_json(&text, answer);
    message_add(&worker->reply, text.bytes);
    text_free(&text);
    json_decref(answer);
    return true;
}

static bool read_log(struct worker *worker)
{
    const struct topo_node *node = worker_take_node(worker);
    if (!node)
        return false;
    struct text log = {0};
    int64_t offset = message_take_number(&worker->request);
    message_add_number(&worker->reply, local_read_log(worker->lab, node, offset, &log));
    message_add_bytes(&worker->reply, text_string(&log), log.length);
    text_free(&log);
    return true;
}

/* Until the node closes the pipe, or gtopo the connection. */
static bool pass_pipe_on(struct worker *worker)
{
    const struct topo_node *node = worker_take_node(worker);
    struct node_pipe pipe;
    if (!node || !local_open_pipe(worker->lab, node, &pipe, &worker->error))
        return false;
    message_add(&worker->reply, pipe.path);
    worker_reply_early(worker);
    char bytes[65536];
    for (ssize_t length;
         await_ready(pipe.fd, POLLIN, true) && (length = read(pipe.fd, bytes, sizeof bytes)) > 0;)
        if (!write_all(worker->fd, bytes, (size_t)length))
            break;
    local_close_pipe(worker->lab, &pipe);
    _exit(EXIT_OK);
}

static const struct {
    const char *name;
    bool (*serve)(struct worker *worker);
} requests[] = {
    {"start", worker_start}, {"scripts", worker_run_scripts},
    {"ask", worker_ask},     {"processes", list_processes},
    {"stop", stop},          {"limit", check_limit},
    {"mtu", set_mtu},        {"probe", probe},
    {"log", read_log},       {"pipe", pass_pipe_on},
    {"run", worker_run_job}, {"devices", set_devices},
    {"names", follow_names}, {"files", keep_node_files},
};

static bool serve(struct worker *worker)
{
    const char *name = message_take(&worker->request);
    worker->head_folder = message_take(&worker->request);
    worker->topology_folder = message_take(&worker->request);
    part_change_folder(message_take(&worker->request), worker->folder);
    if (worker->lab && !worker_open_lab(worker))
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
        if (strcmp(name, requests[i].name) == 0)
            return requests[i].serve(worker);
    return fail(&worker->error, "the machine %s has another version of gtopo", worker->machine);
}

_Noreturn void worker_main(const char *machine, const char *folder, int fd)
{
    struct worker worker = {machine, folder, fd, .backend = local_backend};
    worker.backend.write_wire = write_wire;
    while (receive_whole(fd, &worker.request, true)) {
        message_add(&worker.reply, "");
        if (!serve(&worker)) {
            message_reset(&worker.reply);
            message_add(&worker.reply, worker.error.text);
        }
        if (!send_whole(fd, &worker.reply, true))
            break;
    }
    _exit(EXIT_OK);
}
