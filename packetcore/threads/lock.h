/*
 * The two locks, for the threads that run the core. Everyone else uses core_lock and core_unlock.
 *
 * The core lock guards what each packet changes: queues, counters, neighbours. A poll thread holds
 * it only for the middle of a batch. Before that it classifies, and afterwards it copies to the
 * wire, side by side with other poll threads.
 *
 * All that time it holds the settings lock, which poll threads share. core_lock takes both for the
 * control thread alone, which therefore never meets a batch that is half done.
 */
#pragma once

#include "packetcore/core.h"

void core_init_locks(struct core *core);
void core_destroy_locks(struct core *core);

/* Takes the settings lock, for reading. */
void core_share_settings(struct core *core);

/* The core lock alone. The caller must wake the peers that the second returns. */
void core_lock_stages(struct core *core);
struct vpl_sleepers core_unlock_stages(struct core *core);

/* Lets go of both locks, for a thread that has just run the stages itself. */
void core_unlock_and_wake_peers(struct core *core);
