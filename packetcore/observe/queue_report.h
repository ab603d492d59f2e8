/* The statistics of all of a node's queues, copied at one instant. For the control thread. */
#pragma once

#include "packetcore/core.h"
#include "packetcore/queueing/queue.h"

/* An interface's control and data queues make one row. */
struct queue_row {
    struct word name;
    uint32_t depth;
    uint64_t backlog_bytes;
    nanos_t busy_from, busy_until; /* of the present busy period */
    double throughput;             /* bits a second, in that time */
    struct queue_stats stats;
};

struct queue_report {
    nanos_t time;
    VECTOR(struct queue_row) rows; /* in the order in which a packet meets them */
};

struct queue_report queue_report_take(struct core *core);
void queue_report_free(struct queue_report *report);

void queues_clear_stats(struct core *core);
