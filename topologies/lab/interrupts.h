/*
 * Ctrl-C, its like, and a limit on time. Work that must not be cut off half-way holds them back,
 * and looks for them between its steps.
 */
#pragma once

#include <signal.h>

#include "base/event/clock.h"

/* How long a wait may last without a look at process_interrupted. */
#define INTERRUPT_CHECK (50 * MILLISECOND)

/* While they are held, they only make process_interrupted true. */
sigset_t process_hold_interrupts(void);
bool process_interrupted(void);
void process_release_interrupts(const sigset_t *before);

/* While interrupts are held: makes one come after this much real time, in place of an earlier
 * limit. */
void process_limit_time(nanos_t duration);
/* 0 once that limit is reached, and NEVER without one. */
nanos_t process_time_left(void);

/* In real time, so it is for waiting on processes. lab_sleep is for waiting on the network. */
void process_sleep(nanos_t duration);
