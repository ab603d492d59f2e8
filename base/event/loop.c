#include "base/event/loop.h"

#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/memory.h"

struct loop {
    bool abandoned; /* by loop_stop_at_once */
    struct wheel wheel;
    uint64_t round;
    /* A stopped watch leaves NULL until the next round, so that indexes hold during this one. */
    VECTOR(struct watch *) watches;
    VECTOR(struct pollfd) polled;

    pthread_mutex_t lock; /* guards what follows, and each task's `link` and `scheduled` */
    TAILQ_HEAD(, task) tasks;
    bool sleeping, stopping;
    int wake_fd;
};

struct loop *loop_new(const struct clock *clock, struct error *error)
{
    /* On a simulated clock there is no other thread, and the loop never sleeps. */
    int wake_fd = clock ? -1 : eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (!clock && wake_fd < 0) {
        error_set_errno(error, "cannot make an event loop");
        return NULL;
    }
    struct loop *loop = NEW(struct loop);
    wheel_init(&loop->wheel, clock);
    pthread_mutex_init(&loop->lock, NULL);
    TAILQ_INIT(&loop->tasks);
    loop->wake_fd = wake_fd;
    return loop;
}

void loop_free(struct loop *loop)
{
    if (!loop)
        return;
    if (loop->wake_fd >= 0)
        close(loop->wake_fd);
    pthread_mutex_destroy(&loop->lock);
    free(loop->watches.items);
    free(loop->polled.items);
    free(loop);
}

struct wheel *loop_wheel(struct loop *loop)
{
    return &loop->wheel;
}

static void unlock_and_wake(struct loop *loop)
{
    bool was_sleeping = loop->sleeping;
    int wake_fd = loop->wake_fd;

    loop->sleeping = false;
    pthread_mutex_unlock(&loop->lock);
    if (was_sleeping)
        eventfd_write(wake_fd, 1);
}

void task_init(struct task *task, struct loop *loop, void (*run)(void *), void *context)
{
    *task = (struct task){.loop = loop, .run = run, .context = context};
}

void task_schedule(struct task *task)
{
    struct loop *loop = task->loop;

    pthread_mutex_lock(&loop->lock);
    if (!task->scheduled)
        TAILQ_INSERT_TAIL(&loop->tasks, task, link);
    task->scheduled = true;
    unlock_and_wake(loop);
}

static void unschedule(struct loop *loop, struct task *task)
{
    if (task->scheduled)
        TAILQ_REMOVE(&loop->tasks, task, link);
    task->scheduled = false;
}

void task_cancel(struct task *task)
{
    pthread_mutex_lock(&task->loop->lock);
    unschedule(task->loop, task);
    pthread_mutex_unlock(&task->loop->lock);
}

/* Runs each scheduled task that has not yet run in this round. Returns whether others wait. */
static bool run_tasks(struct loop *loop)
{
    for (;;) {
        pthread_mutex_lock(&loop->lock);
        struct task *task = TAILQ_FIRST(&loop->tasks);
        bool waiting = task != NULL;
        while (task && task->last_round == loop->round)
            task = TAILQ_NEXT(task, link);
        if (task) {
            unschedule(loop, task);
            task->last_round = loop->round;
        }
        pthread_mutex_unlock(&loop->lock);

        if (!task)
            return waiting;
        task->run(task->context);
    }
}

void watch_start(struct watch *watch, struct loop *loop, int fd, short events,
                 void (*ready)(void *, short), void *context)
{
    watch_stop(watch);
    *watch = (struct watch){loop, fd, events, ready, context};
    VECTOR_PUSH(&loop->watches, watch);
}

void watch_stop(struct watch *watch)
{
    if (!watch->loop)
        return;
    VECTOR_FOREACH (entry, &watch->loop->watches)
        if (*entry == watch)
            *entry = NULL;
    watch->loop = NULL;
}

/* Lists the watches' descriptors in their order, and the loop's own after them. */
static void list_descriptors(struct loop *loop)
{
    loop->polled.count = 0;
    VECTOR_FOREACH (entry, &loop->watches) {
        if (!*entry)
            continue;
        loop->watches.items[loop->polled.count] = *entry;
        VECTOR_PUSH(&loop->polled, (struct pollfd){(*entry)->fd, (*entry)->events});
    }
    loop->watches.count = loop->polled.count;
    VECTOR_PUSH(&loop->polled, (struct pollfd){loop->wake_fd, POLLIN});
}

const struct pollfd *loop_watched(struct loop *loop, size_t *count)
{
    if (loop->watches.count)
        list_descriptors(loop);
    *count = loop->watches.count;
    return loop->polled.items;
}

static bool set_sleeping(struct loop *loop, bool wanted)
{
    pthread_mutex_lock(&loop->lock);
    bool sleeping = wanted && TAILQ_EMPTY(&loop->tasks) && !loop->stopping;
    loop->sleeping = sleeping;
    pthread_mutex_unlock(&loop->lock);
    return sleeping;
}

static void poll_watches(struct loop *loop, bool may_sleep)
{
    if (!may_sleep && loop->watches.count == 0)
        return;
    list_descriptors(loop);
    size_t count = loop->watches.count;
    bool sleeping = may_sleep && set_sleeping(loop, true);
    if (!sleeping && count == 0)
        return;

    nanos_t deadline = sleeping ? wheel_next_deadline(&loop->wheel) : 0;
    nanos_t left = sleeping && deadline != NEVER ? deadline - clock_now(loop->wheel.clock) : 0;
    struct timespec timeout = nanos_to_timespec(MAX(left, 0));
    int ready = ppoll(loop->polled.items, count + 1, deadline == NEVER ? NULL : &timeout, NULL);
    if (sleeping)
        set_sleeping(loop, false);
    if (ready <= 0)
        return;

    eventfd_t wake_ups;
    if (loop->polled.items[count].revents)
        eventfd_read(loop->wake_fd, &wake_ups);
    for (size_t i = 0; i < count; i++) {
        struct watch *watch = loop->watches.items[i];
        if (watch && loop->polled.items[i].revents)
            watch->ready(watch->context, loop->polled.items[i].revents);
    }
}

bool loop_step(struct loop *loop, bool may_sleep)
{
    loop->round++;
    poll_watches(loop, may_sleep);
    if (loop->abandoned)
        return false;
    /* Before the timers too, so that what a task sent leaves ahead of a long computation. */
    run_tasks(loop);
    wheel_run(&loop->wheel);
    return run_tasks(loop);
}

bool loop_take_stop_request(struct loop *loop)
{
    pthread_mutex_lock(&loop->lock);
    bool stopping = loop->stopping;
    loop->stopping = false;
    pthread_mutex_unlock(&loop->lock);
    return stopping;
}

void loop_run(struct loop *loop)
{
    while (!loop_take_stop_request(loop))
        loop_step(loop, true);
}

void loop_stop(struct loop *loop)
{
    pthread_mutex_lock(&loop->lock);
    loop->stopping = true;
    unlock_and_wake(loop);
}

void loop_stop_at_once(struct loop *loop)
{
    loop->abandoned = true;
    loop_stop(loop);
}
