#include "cli/console/signals.h"

#include <sys/signalfd.h>
#include <unistd.h>

void signals_catch(struct signal_catcher *catcher, const int *signals)
{
    sigset_t set;
    sigemptyset(&set);
    for (; *signals; signals++)
        sigaddset(&set, *signals);
    pthread_sigmask(SIG_BLOCK, &set, &catcher->mask_before);
    catcher->fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

void signals_release(struct signal_catcher *catcher)
{
    close(catcher->fd);
    pthread_sigmask(SIG_SETMASK, &catcher->mask_before, NULL);
}

int signals_take(struct signal_catcher *catcher)
{
    struct signalfd_siginfo info;
    return read(catcher->fd, &info, sizeof info) == sizeof info ? (int)info.ssi_signo : 0;
}
