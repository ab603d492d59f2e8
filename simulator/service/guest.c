/* The nodes of a virtual lab: their start and end, their logs, and their clients. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/commands/modules.h"
#include "simulator/service/private.h"

struct guest *guest_find(const struct virtual_lab *lab, const char *name)
{
    struct guest *guest;
    HASH_FIND_STR(lab->guests, name, guest);
    return guest;
}

/* The file is opened for each line, so that a node needs no descriptor and a silent one no file. */
static void write_log(void *context, const char *line)
{
    struct guest *guest = context;
    char *path = xasprintf("%s/%s.log", guest->lab->folder, guest->place.node->name);
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (fd >= 0) {
        dprintf(fd, "%s\n", line);
        close(fd);
    }
    free(path);
    guest->general_log.write(guest->general_log.context, line);
}

static void warn(struct node *node, const char *warning)
{
    struct text *warnings = &CONTAINER_OF(node->host, struct guest, host)->lab->warnings;
    if (!strstr(text_string(warnings), warning))
        text_printf(warnings, "%s\n", warning);
}

struct guest *guest_start(struct virtual_lab *lab, const char *name, struct error *error)
{
    struct simulator *simulator = &lab->simulator;
    struct guest *guest = NEW(struct guest);
    /* A node that starts again must not repeat the random numbers of its last life. */
    simulator->clock.seed = hash_mix(hash_mix(lab->seed) + (uint64_t)simulator->clock.now);
    if (!simulator_add(simulator, &guest->place, name, lab->folder, lab->modules, error)) {
        free(guest);
        return NULL;
    }
    struct node *node = guest->place.node;
    guest->lab = lab;
    guest->host = (struct simulated_host){wiring_add_iface, warn, &lab->cache};
    node->host = &guest->host;
    *general_log_stream(node) = NULL;
    guest->general_log = node->log;
    node->log.write = write_log;
    node->log.context = guest;
    HASH_ADD_KEYPTR(hh, lab->guests, node->name, strlen(node->name), guest);
    return guest;
}

/* Keeps the lab's list and sums true, so that nothing need walk over all the nodes. */
static void note_clients(struct guest *guest)
{
    struct virtual_lab *lab = guest->lab;
    size_t count, waiting = connections_taking_time(&guest->connections);
    const struct pollfd *watches = loop_watched(guest->place.node->loop, &count);
    bool backed_up = false;
    for (size_t i = 0; i < count; i++)
        backed_up |= (watches[i].events & POLLOUT) != 0;

    if (count && !guest->watched)
        TAILQ_INSERT_TAIL(&lab->watched, guest, watched_link);
    else if (!count && guest->watched)
        TAILQ_REMOVE(&lab->watched, guest, watched_link);
    lab->wrote |= guest->watched;
    lab->released |= waiting < guest->waiting;
    lab->backed_up = lab->backed_up - guest->backed_up + backed_up;
    lab->waiting = lab->waiting - guest->waiting + waiting;
    guest->watched = count > 0;
    guest->backed_up = backed_up;
    guest->waiting = waiting;
}

void guest_stop(struct guest *guest)
{
    struct virtual_lab *lab = guest->lab;
    jobs_abandon(guest);
    connections_close(&guest->connections);
    note_clients(guest);
    if (guest->watched)
        TAILQ_REMOVE(&lab->watched, guest, watched_link);
    lab->backed_up -= guest->backed_up;
    HASH_DEL(lab->guests, guest);
    simulator_remove(&guest->place);
    free(guest);
}

void guest_stepped(struct sim_node *place)
{
    struct guest *guest = CONTAINER_OF(place, struct guest, place);
    if (loop_take_stop_request(place->node->loop))
        guest_stop(guest);
    else
        note_clients(guest);
}
