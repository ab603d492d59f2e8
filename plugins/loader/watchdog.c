#include "plugins/loader/watchdog.h"

#include "packetcore/threads/thread.h"

enum { PATIENCE_SECONDS = 1 };

/* One serves the whole process, since a virtual lab runs all its nodes on one thread. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct suspect suspect; /* its name is NULL between callbacks */
    nanos_t began;          /* in real time, whatever the node's clock */
    bool warned, asleep, ending;

    /* The control thread's. */
    unsigned holders;
    bool running;
    pthread_t thread;
} watchdog = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void *watch(void *context)
{
    (void)context;
    pthread_mutex_lock(&watchdog.lock);
    while (!watchdog.ending) {
        nanos_t due = watchdog.began + PATIENCE_SECONDS * SECOND;
        /* Until then callbacks begin without waking this thread, which would slow a plug-in. */
        if (clock_now(NULL) < due) {
            struct timespec until = nanos_to_timespec(due);
            pthread_cond_clockwait(&watchdog.changed, &watchdog.lock, CLOCK_MONOTONIC, &until);
            continue;
        }
        if (watchdog.suspect.name && !watchdog.warned) {
            crash_report_stuck(&watchdog.suspect, PATIENCE_SECONDS);
            watchdog.warned = true;
        }
        watchdog.asleep = true;
        pthread_cond_wait(&watchdog.changed, &watchdog.lock);
    }
    pthread_mutex_unlock(&watchdog.lock);
    return NULL;
}

void watchdog_hold(void)
{
    if (watchdog.holders++ || !crash_reports_started())
        return;
    watchdog.ending = false;
    watchdog.running = thread_start(&watchdog.thread, "watchdog", watch, NULL, NULL);
}

void watchdog_release(void)
{
    if (--watchdog.holders || !watchdog.running)
        return;
    pthread_mutex_lock(&watchdog.lock);
    watchdog.ending = true;
    pthread_cond_signal(&watchdog.changed);
    pthread_mutex_unlock(&watchdog.lock);
    pthread_join(watchdog.thread, NULL);
    watchdog.running = false;
}

void watchdog_begin(const struct suspect *suspect)
{
    pthread_mutex_lock(&watchdog.lock);
    watchdog.suspect = *suspect;
    watchdog.began = clock_now(NULL);
    watchdog.warned = false;
    if (watchdog.asleep)
        pthread_cond_signal(&watchdog.changed);
    watchdog.asleep = false;
    pthread_mutex_unlock(&watchdog.lock);
}

nanos_t watchdog_end(void)
{
    pthread_mutex_lock(&watchdog.lock);
    watchdog.suspect.name = NULL;
    nanos_t took = watchdog.warned ? clock_now(NULL) - watchdog.began : 0;
    pthread_mutex_unlock(&watchdog.lock);
    return took;
}
