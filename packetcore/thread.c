#include "packetcore/thread.h"

#include <errno.h>
#include <signal.h>

enum { STACK_SIZE = 512 * 1024 };

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context,
                  struct error *error)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);

    /* A thread inherits its mask, so it has no moment in which a signal could reach it. */
    sigset_t all, previous;
    sigfillset(&all);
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
