#include "packetcore/threads/runner.h"

#include <sys/prctl.h>

#include "packetcore/gnet/output.h"
#include "packetcore/queueing/scheduler.h"
#include "packetcore/stages/stages.h"
#include "packetcore/threads/lock.h"
#include "packetcore/threads/reclaim.h"
#include "packetcore/threads/thread.h"

/* A fast link sends small bursts rather than wake for each packet. Its rate does not suffer. */
#define SHORTEST_SLEEP (50 * MICROSECOND)

struct runner {
    struct core *core;
    nanos_t deadline;

    pthread_t thread;
    bool has_thread, stopping;
    pthread_cond_t wake;
    nanos_t sleeps_until;
};

static void run_outputs(struct core *core, struct sendings *sendings)
{
    nanos_t for_outputs = outputs_run(core, sendings),
            for_scheduler = scheduler_deadline(core->scheduler);
    core->runner->deadline = MIN(for_outputs, for_scheduler);
    reclaimer_note_traffic(core->reclaimer);
}

static void run_stages(struct core *core, struct sendings *sendings)
{
    core_work(core);
    run_outputs(core, sendings);
    core->has_work = false;
}

void core_run_for_batch(struct core *core)
{
    struct sendings sendings = {0};
    run_stages(core, core->runner->has_thread ? &sendings : NULL);
    if (!sendings.count)
        return;
    struct vpl_sleepers sleepers = core_unlock_stages(core);
    sendings_offer(&sendings);
    core_lock_stages(core);
    core->sleepers = sleepers;
    run_outputs(core, NULL);
}

void core_unlock_after_run(struct core *core)
{
    struct runner *runner = core->runner;
    bool too_late = runner->deadline < runner->sleeps_until;
    if (too_late)
        runner->sleeps_until = runner->deadline;
    core_unlock_and_wake_peers(core);
    if (too_late)
        pthread_cond_signal(&runner->wake);
}

void core_run_and_unlock(struct core *core)
{
    run_stages(core, NULL);
    core_unlock_after_run(core);
}

static void flush(void *core)
{
    core_lock(core);
    core_run_and_unlock(core);
}

static void sleep_until_due(struct runner *runner)
{
    struct core *core = runner->core;
    runner->sleeps_until = runner->deadline;
    if (runner->deadline == NEVER) {
        pthread_cond_wait(&runner->wake, &core->lock);
        return;
    }
    nanos_t soonest = node_now(core->node) + SHORTEST_SLEEP;
    struct timespec until = nanos_to_timespec(MAX(runner->deadline, soonest));
    pthread_cond_timedwait(&runner->wake, &core->lock, &until);
}

/* False when the thread is to end. */
static bool await_deadline(struct runner *runner)
{
    struct core *core = runner->core;
    pthread_mutex_lock(&core->lock);
    do {
        if (!runner->stopping)
            sleep_until_due(runner);
    } while (!runner->stopping && runner->deadline > node_now(core->node));
    bool going_on = !runner->stopping;
    pthread_mutex_unlock(&core->lock);
    return going_on;
}

static void *core_thread(void *context)
{
    struct runner *runner = context;
    struct core *core = runner->core;
    prctl(PR_SET_TIMERSLACK, 1UL); /* or the kernel adds up to 50 us to each delay */
    thread_ask_short_turns();

    while (await_deadline(runner)) {
        core_share_settings(core);
        core_lock_stages(core);
        core_run_and_unlock(core);
    }
    return NULL;
}

bool runner_start_thread(struct runner *runner, struct error *error)
{
    runner->has_thread = thread_start(&runner->thread, "core", core_thread, runner, error);
    return runner->has_thread;
}

void runner_stop_thread(struct runner *runner)
{
    if (!runner->has_thread)
        return;
    pthread_mutex_lock(&runner->core->lock);
    runner->stopping = true;
    runner->has_thread = false; /* under the lock, since poll threads may still be reading it */
    pthread_mutex_unlock(&runner->core->lock);
    pthread_cond_signal(&runner->wake);
    pthread_join(runner->thread, NULL);
}

nanos_t runner_deadline(const struct runner *runner)
{
    return runner->deadline;
}

struct runner *runner_new(struct core *core)
{
    struct runner *runner = NEW(struct runner);
    runner->core = core;
    runner->deadline = runner->sleeps_until = NEVER;
    task_init(&core->flush, core->node->loop, flush, core);

    pthread_condattr_t wake_attributes;
    pthread_condattr_init(&wake_attributes);
    pthread_condattr_setclock(&wake_attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&runner->wake, &wake_attributes);
    pthread_condattr_destroy(&wake_attributes);
    return runner;
}

void runner_free(struct runner *runner)
{
    task_cancel(&runner->core->flush);
    pthread_cond_destroy(&runner->wake);
    free(runner);
}
