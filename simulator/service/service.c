#include "simulator/service/service.h"

#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/console/signals.h"
#include "simulator/service/private.h"

/* These are all in real time. While the clock runs, how often clients and memory get a look: */
#define LISTEN_INTERVAL (2 * MILLISECOND)
#define MEMORY_INTERVAL (20 * MILLISECOND)
/* How long the clock waits for a reader that takes nothing, before it goes on without it. */
#define READER_PATIENCE (2 * SECOND)

enum { STEPS_BETWEEN_LOOKS = 16 };
/* More nodes than this are not freed one by one, which would take seconds. */
enum { TIDY_END_NODES_MAX = 500 };

struct service {
    struct virtual_lab lab;
    struct signal_catcher signals;
    VECTOR(struct pollfd) polled;
    nanos_t real_now, listened, checked;
    nanos_t backed_up_since; /* 0 unless the clock waits for a reader */
    bool ending;
};

static void look_around(struct service *service)
{
    service->real_now = clock_now(NULL);
    if (service->real_now - service->checked < MEMORY_INTERVAL)
        return;
    service->checked = service->real_now;
    service->ending |= signals_take(&service->signals) != 0;
    memory_review(&service->lab);
}

/* No request is read meanwhile, so each finds the nodes at rest. */
static void finish_instant(struct service *service)
{
    for (unsigned steps = 1; !service->ending && simulator_step(&service->lab.simulator); steps++)
        if (steps % STEPS_BETWEEN_LOOKS == 0)
            look_around(service);
    look_around(service);
}

enum { POLLED_SIGNALS, POLLED_LISTENER, POLLED_CALLERS };

static void list_descriptors(struct service *service)
{
    service->polled.count = 0;
    VECTOR_PUSH(&service->polled, (struct pollfd){service->signals.fd, POLLIN});
    VECTOR_PUSH(&service->polled, (struct pollfd){SIMULATOR_LISTENER, POLLIN});
    VECTOR_FOREACH (caller, &service->lab.callers) {
        short events = (*caller)->state == CALLER_WRITING ? POLLOUT : POLLIN;
        VECTOR_PUSH(&service->polled, (struct pollfd){(*caller)->fd, events});
    }
    const struct guest *guest;
    TAILQ_FOREACH (guest, &service->lab.watched, watched_link) {
        size_t count;
        const struct pollfd *watches = loop_watched(guest->place.node->loop, &count);
        for (size_t i = 0; i < count; i++)
            VECTOR_PUSH(&service->polled, watches[i]);
    }
}

/* A node reads its own descriptors in its step. */
static void wake_watchers(struct service *service, const struct pollfd *polled)
{
    struct guest *guest;
    TAILQ_FOREACH (guest, &service->lab.watched, watched_link) {
        size_t count;
        for (loop_watched(guest->place.node->loop, &count); count; count--, polled++) {
            if (polled->revents & POLLOUT)
                service->backed_up_since = 0;
            if (polled->revents)
                simulator_wake(&guest->place);
        }
    }
}

/* Returns whether anything came. */
static bool listen_for(struct service *service, nanos_t duration)
{
    struct virtual_lab *lab = &service->lab;
    struct timespec limit = nanos_to_timespec(duration);
    list_descriptors(service);
    const struct pollfd *polled = service->polled.items;
    int ready = ppoll(service->polled.items, service->polled.count,
                      duration == NEVER ? NULL : &limit, NULL);
    service->listened = service->real_now;
    if (ready <= 0)
        return false;

    size_t callers = lab->callers.count;
    service->ending |= polled[POLLED_SIGNALS].revents != 0;
    wake_watchers(service, polled + POLLED_CALLERS + callers);
    for (size_t i = 0; i < callers; i++) {
        if (!polled[POLLED_CALLERS + i].revents)
            continue;
        finish_instant(service);
        caller_serve(lab->callers.items[i]);
    }
    if (polled[POLLED_LISTENER].revents)
        for (int fd;
             (fd = accept4(SIMULATOR_LISTENER, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)) >= 0;)
            caller_accept(lab, fd);
    return true;
}

/* The clock waits for a slow reader of a capture or a trace, so that it misses nothing. */
static bool waits_for_reader(struct service *service)
{
    if (!service->lab.backed_up || !service->backed_up_since)
        service->backed_up_since = service->lab.backed_up ? service->real_now : 0;
    return service->lab.backed_up && service->real_now - service->backed_up_since < READER_PATIENCE;
}

static void serve(struct service *service)
{
    struct simulator *simulator = &service->lab.simulator;
    /* All that was sent before a request must be read before time passes for it. */
    bool just_heard = false;
    while (!service->ending) {
        finish_instant(service);
        callers_answer(&service->lab, service->real_now);
        if (!TAILQ_EMPTY(&simulator->ready))
            continue;

        nanos_t limit;
        bool wanted = callers_want_time(&service->lab, &limit);
        if (!wanted || MIN(limit, simulator_next_instant(simulator)) == NEVER)
            just_heard = listen_for(service, NEVER);
        else if (waits_for_reader(service))
            just_heard = listen_for(service, READER_PATIENCE / 20);
        else if (just_heard || service->real_now - service->listened > LISTEN_INTERVAL)
            just_heard = listen_for(service, 0) && !just_heard;
        else
            simulator_jump(simulator, limit);
    }
}

static void end_lab(struct virtual_lab *lab)
{
    callers_close(lab);
    if (HASH_COUNT(lab->guests) > TIDY_END_NODES_MAX)
        _exit(EXIT_OK);
    while (lab->guests)
        guest_stop(lab->guests);
    simulator_destroy(&lab->simulator);
    grammars_free(&lab->grammars);
    result_cache_clear(&lab->cache);
    text_free(&lab->warnings);
}

int simulator_main(int count, char **words, const struct module *const *modules)
{
    if (count != 3) {
        fputs("error: the simulator is started by 'gtopo up --virtual'\n", stderr);
        return EXIT_USAGE;
    }
    /* Times of day in traces must not depend on where the lab is run. */
    setenv("TZ", "UTC0", true);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    struct service service = {
        .lab = {.folder = words[1], .seed = strtoull(words[2], NULL, 10), .modules = modules}};
    signals_catch(&service.signals, (const int[]){SIGTERM, SIGINT, SIGHUP, 0});
    TAILQ_INIT(&service.lab.watched);
    simulator_init(&service.lab.simulator, LAB_EPOCH);
    service.lab.simulator.paced = service.lab.simulator.lends_buffers = true;
    service.lab.simulator.stepped = guest_stepped;
    serve(&service);
    end_lab(&service.lab);
    free(service.polled.items);
    return EXIT_OK;
}
