/* gtopo's requests, which message.h lists. */
#include <sys/socket.h>
#include <unistd.h>

#include "base/system/unixsocket.h"
#include "simulator/service/private.h"

/* In real time. */
#define LONGEST_SLEEP (100 * MILLISECOND)

enum { JOBS_BETWEEN_REVIEWS = 512 };

static nanos_t now_of(const struct caller *caller)
{
    return caller->lab->simulator.clock.now;
}

static nanos_t later_by(nanos_t time, nanos_t duration)
{
    return duration < NEVER - time ? time + duration : NEVER;
}

void caller_accept(struct virtual_lab *lab, int fd)
{
    struct caller *caller = NEW(struct caller);
    *caller = (struct caller){.lab = lab, .fd = fd, .pid = unix_peer(fd)};
    VECTOR_PUSH(&lab->callers, caller);
}

static void conclude_jobs(struct caller *caller, struct message *reply)
{
    VECTOR_FOREACH (job, &caller->jobs)
        job_conclude(*job, reply);
    caller->jobs.count = 0;
}

static void hang_up(struct caller *caller)
{
    conclude_jobs(caller, NULL);
    if (caller->fd >= 0)
        close(caller->fd);
    caller->fd = -1;
    caller->state = CALLER_READING;
    if (caller->lab->holder == caller)
        caller->lab->holder = NULL;
}

/* The request is gone after this. */
static void begin_reply(struct caller *caller)
{
    /* A warning is for whoever gave the commands, and not for a view that asks meanwhile. */
    struct text *warnings = caller->state == CALLER_WORKING ? &caller->lab->warnings : NULL;
    message_reset(&caller->message);
    message_add_number(&caller->message, now_of(caller) - LAB_EPOCH);
    message_add(&caller->message, warnings ? text_string(warnings) : "");
    if (warnings)
        text_clear(warnings);
    caller->state = CALLER_WRITING;
}

static void send_reply(struct caller *caller)
{
    enum transfer sent = message_send(&caller->message, caller->fd);
    if (sent == TRANSFER_BROKEN)
        hang_up(caller);
    if (sent == TRANSFER_DONE) {
        message_reset(&caller->message);
        caller->state = CALLER_READING;
    }
}

static void reply_flag(struct caller *caller, bool flag)
{
    begin_reply(caller);
    message_add_number(&caller->message, flag);
    send_reply(caller);
}

static void start_jobs(struct caller *caller, enum job_kind kind)
{
    struct message *request = &caller->message;
    const char *folder = message_take(request);
    caller->until = later_by(now_of(caller), message_take_number(request));
    caller->state = CALLER_WORKING;
    while (message_has_more(request)) {
        const char *node = message_take(request);
        job_start(caller, kind, folder, node, message_take(request));
        if (caller->jobs.count % JOBS_BETWEEN_REVIEWS == 0)
            memory_review(caller->lab);
    }
    message_reset(request);
}

static struct guest *named_guest(struct caller *caller)
{
    return guest_find(caller->lab, message_take(&caller->message));
}

static void serve_stop(struct caller *caller)
{
    struct guest *guest = named_guest(caller);
    if (guest)
        guest_stop(guest);
    reply_flag(caller, guest != NULL);
}

static void serve_running(struct caller *caller)
{
    reply_flag(caller, named_guest(caller) != NULL);
}

static void serve_attach(struct caller *caller)
{
    struct guest *guest = named_guest(caller);
    reply_flag(caller, guest != NULL);
    if (!guest || caller->fd < 0)
        return;
    connection_open(&guest->connections, guest->place.node, caller->fd);
    simulator_wake(&guest->place);
    caller->fd = -1;
}

static void serve_state(struct caller *caller)
{
    struct virtual_lab *lab = caller->lab;
    nanos_t next = simulator_next_instant(&lab->simulator);
    begin_reply(caller);
    message_add_number(&caller->message, (int64_t)lab->seed);
    message_add_number(&caller->message, HASH_COUNT(lab->guests));
    message_add_number(&caller->message, next == NEVER ? NEVER : next - LAB_EPOCH);
    send_reply(caller);
}

static void serve_sleep(struct caller *caller)
{
    caller->until = later_by(LAB_EPOCH, message_take_number(&caller->message));
    caller->watching = message_take_number(&caller->message);
    caller->asked = clock_now(NULL);
    caller->state = CALLER_SLEEPING;
}

static void serve_hold(struct caller *caller)
{
    if (!caller->lab->holder)
        caller->lab->holder = caller;
    reply_flag(caller, caller->lab->holder == caller);
}

static bool is_waiting(const struct caller *caller)
{
    return caller->state == CALLER_SLEEPING || caller->state == CALLER_WORKING;
}

/* Waits that are over but not yet answered do not count. */
static bool needs_time(const struct caller *caller)
{
    return is_waiting(caller) && now_of(caller) < caller->until &&
           (caller->state == CALLER_SLEEPING || caller->open_jobs > 0);
}

static void serve_waits(struct caller *caller)
{
    pid_t pid = (pid_t)message_take_number(&caller->message);
    bool waits = false;
    VECTOR_FOREACH (other, &caller->lab->callers)
        waits |= (*other)->pid == pid && (*other)->stranded;
    const struct guest *guest;
    TAILQ_FOREACH (guest, &caller->lab->watched, watched_link)
        waits |= !guest->place.ready && connections_busy_for(&guest->connections, pid);
    reply_flag(caller, waits);
}

static void take_request(struct caller *caller)
{
    static const char *const jobs[] = {
        [JOB_START] = "start", [JOB_SCRIPT] = "script", [JOB_RESUME] = "resume", [JOB_ASK] = "ask"};
    static const struct {
        const char *name;
        void (*serve)(struct caller *caller);
    } others[] = {{"stop", serve_stop},   {"running", serve_running}, {"attach", serve_attach},
                  {"state", serve_state}, {"sleep", serve_sleep},     {"hold", serve_hold},
                  {"waits", serve_waits}};

    const char *name = message_take(&caller->message);
    for (enum job_kind kind = 0; kind < ARRAY_SIZE(jobs); kind++)
        if (strcmp(name, jobs[kind]) == 0) {
            start_jobs(caller, kind);
            return;
        }
    for (size_t i = 0; i < ARRAY_SIZE(others); i++)
        if (strcmp(name, others[i].name) == 0) {
            others[i].serve(caller);
            return;
        }
    hang_up(caller);
}

void caller_serve(struct caller *caller)
{
    if (caller->state == CALLER_WRITING) {
        send_reply(caller);
        return;
    }
    /* One that waits has nothing more to say, so it can only have left. */
    enum transfer received =
        is_waiting(caller) ? TRANSFER_BROKEN : message_receive(&caller->message, caller->fd);
    if (received == TRANSFER_DONE)
        take_request(caller);
    else if (received == TRANSFER_BROKEN)
        hang_up(caller);
}

static bool moves_clock(const struct caller *caller)
{
    return !caller->lab->holder || caller->lab->holder == caller;
}

static void answer(struct caller *caller, nanos_t real_now)
{
    struct virtual_lab *lab = caller->lab;
    bool sleeping = caller->state == CALLER_SLEEPING;
    bool cut_short = sleeping && lab->holder == caller && lab->released;
    bool has_news = sleeping && ((caller->watching && lab->wrote) ||
                                 (moves_clock(caller) && real_now - caller->asked > LONGEST_SLEEP));
    bool was_stranded = caller->stranded;
    caller->stranded = needs_time(caller) && !cut_short && !has_news;
    if (caller->stranded || !is_waiting(caller))
        return;
    lab->released |= was_stranded && lab->holder != caller;
    begin_reply(caller);
    if (sleeping)
        message_add_number(&caller->message, cut_short);
    conclude_jobs(caller, &caller->message);
    send_reply(caller);
}

static void remove_those_gone(struct virtual_lab *lab)
{
    size_t kept = 0;
    VECTOR_FOREACH (each, &lab->callers) {
        struct caller *caller = *each;
        if (caller->fd >= 0) {
            lab->callers.items[kept++] = caller;
            continue;
        }
        message_reset(&caller->message);
        free(caller->jobs.items);
        free(caller);
    }
    lab->callers.count = kept;
}

void callers_answer(struct virtual_lab *lab, nanos_t real_now)
{
    /* The holder comes last, since it must hear of the others. */
    VECTOR_FOREACH (caller, &lab->callers)
        if (*caller != lab->holder)
            answer(*caller, real_now);
    if (lab->holder)
        answer(lab->holder, real_now);
    lab->wrote = lab->released = false;
    remove_those_gone(lab);
}

void callers_close(struct virtual_lab *lab)
{
    VECTOR_FOREACH (caller, &lab->callers)
        hang_up(*caller);
    remove_those_gone(lab);
    free(lab->callers.items);
}

bool callers_want_time(const struct virtual_lab *lab, nanos_t *limit)
{
    bool wanted = lab->waiting && !lab->holder;
    *limit = NEVER;
    VECTOR_FOREACH (caller, &lab->callers) {
        if (!needs_time(*caller))
            continue;
        wanted |= moves_clock(*caller);
        *limit = MIN(*limit, (*caller)->until);
    }
    return wanted;
}
