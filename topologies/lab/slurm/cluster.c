#include "topologies/lab/slurm/cluster.h"

#include <unistd.h>

/* Verbs ask about all nodes in turn, and each question would be a round trip. */
#define PROCESSES_LIFETIME (200 * MILLISECOND)

static void hang_up(struct contact *contact)
{
    if (contact->fd >= 0 && contact->owner == getpid())
        close(contact->fd);
    contact->fd = -1;
}

void cluster_forget_processes(const struct lab *lab)
{
    for (size_t i = 0; i < cluster_size(lab); i++) {
        json_decref(cluster_of(lab)->contacts[i].processes);
        cluster_of(lab)->contacts[i].processes = NULL;
    }
}

void cluster_close(struct lab *lab)
{
    struct cluster *cluster = cluster_of(lab);
    if (!cluster)
        return;
    cluster_forget_processes(lab);
    for (size_t i = 0; i < cluster_size(lab); i++)
        hang_up(&cluster->contacts[i]);
    plan_free(&cluster->plan);
    free(cluster->contacts);
    free(cluster);
}

/* The machines are listed once, when the lab is created, so the contacts can stay. */
void cluster_refresh(struct lab *lab)
{
    if (!lab->backend_state)
        lab->backend_state = NEW(struct cluster);
    struct cluster *cluster = cluster_of(lab);
    cluster_forget_processes(lab);
    if (!plan_reload(&cluster->plan, lab->folder) || cluster->contacts)
        return;
    cluster->contacts = xcalloc(cluster_size(lab), sizeof *cluster->contacts);
    for (size_t i = 0; i < cluster_size(lab); i++)
        cluster->contacts[i].fd = -1;
}

size_t cluster_size(const struct lab *lab)
{
    return cluster_of(lab)->plan.machines.count;
}

/* A node that has no machine yet is not running, which the first machine can tell as well as any.
 */
size_t cluster_place(const struct lab *lab, const struct topo_node *node)
{
    size_t place = plan_machine_of(&cluster_of(lab)->plan, node);
    return place == UNPLACED ? 0 : place;
}

const struct machine *cluster_machine(const struct lab *lab, size_t place)
{
    return &cluster_of(lab)->plan.machines.items[place];
}

struct message cluster_request(const struct lab *lab, const char *name)
{
    struct message request = {0};
    char *here = getcwd(NULL, 0);
    message_add(&request, name);
    message_add(&request, lab->folder);
    message_add(&request, lab->topology_folder ? lab->topology_folder : "");
    message_add(&request, here ? here : "");
    free(here);
    return request;
}

struct message cluster_request_about(const struct lab *lab, const char *name,
                                     const struct topo_node *node)
{
    struct message request = cluster_request(lab, name);
    message_add(&request, node->name);
    return request;
}

void cluster_send(const struct lab *lab, size_t place, struct message *request, bool yields)
{
    struct contact *contact = &cluster_of(lab)->contacts[place];
    if (contact->fd < 0 || contact->owner != getpid()) {
        contact->fd = gateway_connect(lab->folder, cluster_machine(lab, place), "worker\n");
        contact->owner = getpid();
    }
    if (contact->fd >= 0 && !send_whole(contact->fd, request, yields))
        hang_up(contact);
    message_reset(request);
}

bool cluster_receive(const struct lab *lab, size_t place, struct message *reply, bool yields,
                     struct error *error)
{
    struct contact *contact = &cluster_of(lab)->contacts[place];
    if (contact->fd < 0 || !receive_whole(contact->fd, reply, yields)) {
        hang_up(contact);
        cluster_explain(lab, place, error);
        return false;
    }
    const char *refusal = message_take(reply);
    return !*refusal || fail(error, "%s", refusal);
}

bool cluster_call(const struct lab *lab, size_t place, struct message *message, struct error *error)
{
    cluster_send(lab, place, message, false);
    return cluster_receive(lab, place, message, false, error);
}

int cluster_take_connection(const struct lab *lab, size_t place)
{
    struct contact *contact = &cluster_of(lab)->contacts[place];
    int fd = contact->fd;
    contact->fd = -1;
    return fd;
}

bool cluster_inquire(const struct lab *lab, size_t place, const char *line, struct text *answer)
{
    int fd = gateway_connect(lab->folder, cluster_machine(lab, place), line);
    if (fd < 0)
        return false;
    char bytes[4096];
    ssize_t length = -1;
    while (await_ready(fd, POLLIN, true) && (length = read(fd, bytes, sizeof bytes)) > 0)
        text_append_bytes(answer, bytes, (size_t)length);
    close(fd);
    return length == 0 && answer->length > 0;
}

void cluster_explain(const struct lab *lab, size_t place, struct error *error)
{
    const struct machine *machine = cluster_machine(lab, place);
    if (process_interrupted()) {
        error_set(error, "interrupted while waiting for the machine %s", machine->name);
        return;
    }
    gateway_explain_loss(lab->folder, machine, error);
    error_prefix(error, "the machine %s is lost", machine->name);
}

void cluster_explain_node(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    cluster_explain(lab, cluster_place(lab, node), error);
    if (!process_interrupted())
        error_prefix(error, "%s is not running", node->name);
}

json_t *cluster_fetch_processes(const struct lab *lab, size_t place)
{
    json_t *processes = json_object();
    struct message message = cluster_request(lab, "processes");
    cluster_call(lab, place, &message, NULL);
    while (message_has_more(&message)) {
        const char *name = message_take(&message);
        json_int_t pid = message_take_number(&message);
        bool running = message_take_number(&message);
        json_object_set_new(processes, name, json_pack("{sI sb}", "pid", pid, "running", running));
    }
    message_reset(&message);
    return processes;
}

const json_t *cluster_process(const struct lab *lab, const struct topo_node *node)
{
    size_t place = cluster_place(lab, node);
    struct contact *contact = &cluster_of(lab)->contacts[place];
    if (!contact->processes || clock_now(NULL) - contact->heard > PROCESSES_LIFETIME) {
        json_decref(contact->processes);
        contact->processes = cluster_fetch_processes(lab, place);
        contact->heard = clock_now(NULL);
    }
    return json_object_get(contact->processes, node->name);
}
