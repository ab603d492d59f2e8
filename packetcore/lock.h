/* The core lock, for the threads that run the core. Everyone else uses core_lock and core_unlock.
 */
#pragma once

#include "packetcore/core.h"

void core_init_lock(struct core *core);

/* Like core_unlock, for a thread that has just run the stages itself. */
void core_unlock_and_wake_peers(struct core *core);
