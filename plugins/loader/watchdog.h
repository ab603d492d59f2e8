/*
 * Warns when a plug-in's callback does not return. The control thread cannot notice that, so one
 * more thread watches it while any plug-in is loaded. It sleeps for as long as no callback runs.
 */
#pragma once

#include "base/event/clock.h"
#include "base/system/crash.h"

/* Once for each plug-in. */
void watchdog_hold(void);
void watchdog_release(void);

/* Around a callback. The end gives how long it ran if that was warned of, or else 0. */
void watchdog_begin(const struct suspect *suspect);
nanos_t watchdog_end(void);
