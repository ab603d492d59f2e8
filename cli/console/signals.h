/* Signals as a descriptor to poll, so that a console needs no handlers. */
#pragma once

#include <signal.h>

struct signal_catcher {
    int fd;
    sigset_t mask_before;
};

/* Blocks the signals, a list that ends with 0, in this thread. Other threads must block them too.
 */
void signals_catch(struct signal_catcher *catcher, const int *signals);
void signals_release(struct signal_catcher *catcher);

/* The next signal that has arrived, or 0. */
int signals_take(struct signal_catcher *catcher);
