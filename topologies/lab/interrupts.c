#include "topologies/lab/interrupts.h"

#include <sys/time.h>

static sigset_t interrupts(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGHUP);
    sigaddset(&set, SIGPIPE);
    sigaddset(&set, SIGALRM);
    return set;
}

sigset_t process_hold_interrupts(void)
{
    sigset_t held = interrupts(), before;
    sigprocmask(SIG_BLOCK, &held, &before);
    return before;
}

bool process_interrupted(void)
{
    sigset_t held = interrupts(), pending;
    sigemptyset(&pending);
    sigpending(&pending);
    sigandset(&pending, &pending, &held);
    return !sigisemptyset(&pending);
}

void process_release_interrupts(const sigset_t *before)
{
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    sigset_t held = interrupts();
    while (sigtimedwait(&held, NULL, &(struct timespec){0}) > 0)
        continue;
    sigprocmask(SIG_SETMASK, before, NULL);
}

void process_limit_time(nanos_t duration)
{
    /* A timer of zero would never go off. */
    nanos_t microseconds = MAX(duration / MICROSECOND, 1), in_a_second = SECOND / MICROSECOND;
    struct itimerval timer = {.it_value = {microseconds / in_a_second, microseconds % in_a_second}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

nanos_t process_time_left(void)
{
    struct itimerval timer = {0};
    getitimer(ITIMER_REAL, &timer);
    if (timerisset(&timer.it_value))
        return timer.it_value.tv_sec * SECOND + timer.it_value.tv_usec * MICROSECOND;
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, SIGALRM) ? 0 : NEVER;
}

void process_sleep(nanos_t duration)
{
    struct timespec time = nanos_to_timespec(duration);
    nanosleep(&time, NULL);
}
