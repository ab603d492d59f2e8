#include "packetcore/threads/thread.h"

#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/macros.h"

enum { STACK_SIZE = 512 * 1024, SHORTEST_SLICE_NANOS = 100000 };

/* The kernel's struct sched_attr, which most C libraries do not declare. */
struct scheduling {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t slice, deadline, period;
};

void thread_ask_short_turns(void)
{
    struct scheduling scheduling = {0};
    if (syscall(SYS_sched_getattr, 0, &scheduling, sizeof scheduling, 0) != 0 ||
        scheduling.policy != SCHED_OTHER)
        return;
    scheduling.slice = SHORTEST_SLICE_NANOS;
    syscall(SYS_sched_setattr, 0, &scheduling, 0);
}

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context,
                  struct error *error)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);

    /* A thread inherits its mask, so it has no moment in which a signal could reach it. */
    sigset_t all, previous;
    sigfillset(&all);
    /* With these blocked, a crash would end the process before a sanitizer could report it. */
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL};
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
        sigdelset(&all, faults[i]);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int failure = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);

    if (failure) {
        errno = failure;
        return fail_errno(error, "cannot start the %s thread (see ulimit -u)", name);
    }
    pthread_setname_np(*thread, name);
    return true;
}
