/*
 * How the control thread changes the class queues of a running node. Each call takes the lock, and
 * keeps the classifier's rules in step with the scheduler's queues.
 */
#pragma once

#include "packetcore/core.h"
#include "packetcore/queueing/scheduler.h"

void core_add_queue(struct core *core, const struct traffic_class *class,
                    const struct class_queue_config *config);
void core_configure_queue(struct core *core, struct class_queue *queue,
                          const struct class_queue_config *config);
/* Drops what waits in it. */
void core_delete_queue(struct core *core, struct class_queue *queue);

void core_set_sharing(struct core *core, enum sharing_kind sharing);
/* A packet takes the longer of `cycle` and its time at `rate`. */
void core_set_pace(struct core *core, struct rate rate, nanos_t cycle);
