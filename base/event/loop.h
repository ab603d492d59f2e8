/*
 * The event loop of a control thread: timers, file descriptors and tasks. Only task_schedule and
 * loop_stop may be called from other threads. Any callback may cancel and free any timer, watch or
 * task.
 */
#pragma once

#include <poll.h>

#include "base/error.h"
#include "base/event/timer.h"

struct loop;

struct loop *loop_new(const struct clock *clock, struct error *error);
void loop_free(struct loop *loop);
struct wheel *loop_wheel(struct loop *loop);

/* Runs until loop_stop. It may be run again. */
void loop_run(struct loop *loop);
void loop_stop(struct loop *loop);
/* The same from a watch, and the timers and tasks that are due do not run either. */
void loop_stop_at_once(struct loop *loop);
/* One round, after sleeping until something is ready if `may_sleep`. Returns whether tasks wait. */
bool loop_step(struct loop *loop, bool may_sleep);
/* For an owner that steps many loops: whether loop_stop was called, and what to poll for it. */
bool loop_take_stop_request(struct loop *loop);
const struct pollfd *loop_watched(struct loop *loop, size_t *count);

/*
 * Work to do soon, once, however often it is scheduled before it runs. This is how other threads
 * hand work to the loop, and how a burst of changes gets one reaction. A task that schedules itself
 * runs once a round, so timers and consoles get their turn.
 */
struct task {
    TAILQ_ENTRY(task) link;
    struct loop *loop;
    void (*run)(void *context);
    void *context;
    bool scheduled;
    uint64_t last_round;
};

void task_init(struct task *task, struct loop *loop, void (*run)(void *), void *context);
void task_schedule(struct task *task);
void task_cancel(struct task *task);

/* Interest in a file descriptor, with poll(2)'s level-triggered events. It starts zeroed. */
struct watch {
    struct loop *loop; /* NULL while stopped */
    int fd;
    short events; /* may be changed at any time */
    void (*ready)(void *context, short events);
    void *context;
};

void watch_start(struct watch *watch, struct loop *loop, int fd, short events,
                 void (*ready)(void *, short), void *context);
void watch_stop(struct watch *watch);
