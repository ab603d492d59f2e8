#include "topologies/lab/slurm/slurm.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/text/json.h"
#include "cli/console/client.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/local/register.h"
#include "topologies/lab/slurm/cluster.h"
#include "topologies/lab/slurm/part/part.h"

void slurm_serve_if_asked(int count, char **words)
{
    if (count == 3 && strcmp(words[1], PART_WORD) == 0)
        part_main(words[2]);
    if (count == 5 && strcmp(words[1], GATEWAY_WORD) == 0)
        gateway_main(words[2], words[3], words[4]);
}

static size_t count_running(const char *folder)
{
    struct lab lab = {.folder = xstrdup(folder)};
    cluster_refresh(&lab);
    size_t running = 0;
    for (size_t i = 0; i < cluster_size(&lab); i++) {
        const char *name;
        json_t *process, *processes = cluster_fetch_processes(&lab, i);
        json_object_foreach (processes, name, process)
            running += json_get_flag(process, "running");
        json_decref(processes);
    }
    cluster_close(&lab);
    free(lab.folder);
    return running;
}

/* The register has the gateways, and each waits for its part. */
static void destroy(const char *folder, nanos_t patience)
{
    register_end_all(folder, MAX(patience, 2 * PART_END_PATIENCE));
}

static void write_wire(const struct lab *lab, const struct topo_end *end, struct text *out)
{
    plan_write_wire(&cluster_of(lab)->plan, lab, end, out);
}

static void stop(struct lab *lab, const struct topo_node *node)
{
    struct message message = cluster_request_about(lab, "stop", node);
    cluster_call(lab, cluster_place(lab, node), &message, NULL);
    message_reset(&message);
    cluster_forget_processes(lab);
}

static bool running(const struct lab *lab, const struct topo_node *node)
{
    return json_get_flag(cluster_process(lab, node), "running");
}

static bool at_limit(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    struct message message = cluster_request_about(lab, "limit", node);
    bool is_free = cluster_call(lab, cluster_place(lab, node), &message, error);
    message_reset(&message);
    return !is_free;
}

static const char *machine_name(const struct lab *lab, const struct topo_node *node)
{
    return cluster_machine(lab, cluster_place(lab, node))->name;
}

static void describe(const struct lab *lab, const struct topo_node *node, json_t *status)
{
    json_int_t pid = json_get_integer(cluster_process(lab, node), "pid");
    json_object_set_new(status, "pid", pid ? json_integer(pid) : json_null());
}

static json_t *machine_status(const struct lab *lab, size_t place)
{
    const struct machine *machine = cluster_machine(lab, place);
    size_t nodes = 0;
    VECTOR_FOREACH (node, &lab->topology->nodes)
        nodes += cluster_place(lab, *node) == place;
    bool serving = gateway_is_serving(lab->folder, machine);
    struct error loss;
    gateway_explain_loss(lab->folder, machine, &loss);
    return json_pack("{so so so so sb so}", "name", json_text(machine->name), "address",
                     json_ip4(machine->address), "cores", json_count(machine->cores), "nodes",
                     json_count(nodes), "running", serving, "lost",
                     json_text(serving ? NULL : loss.text));
}

static void describe_lab(const struct lab *lab, json_t *status)
{
    json_t *machines = json_array(), *links = json_object_get(status, "links");
    for (size_t i = 0; i < cluster_size(lab); i++)
        json_array_append_new(machines, machine_status(lab, i));
    json_object_set_new(status, "machines", machines);
    VECTOR_FOREACH (link, &lab->topology->links)
        if (plan_crosses(&cluster_of(lab)->plan, *link))
            json_object_set_new(json_array_get(links, (*link)->index), "wire",
                                json_string(wire_names[WIRE_UDP]));
}

static struct client *connect_to(const struct lab *lab, const struct topo_node *node,
                                 struct error *error)
{
    char *here = getcwd(NULL, 0), sign = 0;
    char *line = xasprintf("node %s %s\n", node->name, here && !strchr(here, '\n') ? here : "");
    int fd = gateway_connect(lab->folder, cluster_machine(lab, cluster_place(lab, node)), line);
    free(line);
    free(here);
    if (fd >= 0 && read(fd, &sign, 1) == 1 && sign == '+')
        return client_adopt(fd);
    if (fd >= 0)
        close(fd);
    if (sign)
        lab_not_running(node, error);
    else
        cluster_explain_node(lab, node, error);
    return NULL;
}

/* The log of a lost machine's node is one line, which says so. */
static int64_t read_log(const struct lab *lab, const struct topo_node *node, int64_t offset,
                        struct text *out)
{
    struct message message = cluster_request_about(lab, "log", node);
    struct error error;
    message_add_number(&message, offset);
    if (cluster_call(lab, cluster_place(lab, node), &message, &error)) {
        offset = message_take_number(&message);
        bytes_decode(out, message_take(&message));
    } else if (offset != INT64_MAX) {
        text_printf(out, "%s\n", error.text);
        offset = INT64_MAX;
    }
    message_reset(&message);
    return offset;
}

static bool open_pipe(const struct lab *lab, const struct topo_node *node, struct node_pipe *pipe,
                      struct error *error)
{
    struct message message = cluster_request_about(lab, "pipe", node);
    bool opened = cluster_call(lab, cluster_place(lab, node), &message, error);
    if (opened) {
        *pipe = (struct node_pipe){xstrdup(message_take(&message)),
                                   cluster_take_connection(lab, cluster_place(lab, node))};
        fcntl(pipe->fd, F_SETFL, O_NONBLOCK);
    }
    message_reset(&message);
    return opened;
}

static void close_pipe(const struct lab *lab, struct node_pipe *pipe)
{
    (void)lab;
    close(pipe->fd);
    free(pipe->path);
}

static nanos_t now(const struct lab *lab)
{
    return local_backend.now(lab);
}

static bool let_time_pass(const struct lab *lab, struct pollfd *watched, size_t count,
                          nanos_t duration)
{
    return local_backend.poll(lab, watched, count, duration);
}

const struct backend slurm_backend = {
    .name = "slurm",
    .clock = "real",
    .refresh = cluster_refresh,
    .close = cluster_close,
    .create = slurm_create,
    .count_running = count_running,
    .destroy = destroy,
    .make_wires = slurm_make_wires,
    .write_wire = write_wire,
    .start = slurm_start,
    .run_scripts = slurm_run_scripts,
    .stop = stop,
    .running = running,
    .at_limit = at_limit,
    .describe = describe,
    .describe_lab = describe_lab,
    .machine = machine_name,
    .connect = connect_to,
    .ask = slurm_ask,
    .kernel = &slurm_kernel,
    .read_log = read_log,
    .open_pipe = open_pipe,
    .close_pipe = close_pipe,
    .now = now,
    .poll = let_time_pass,
};
