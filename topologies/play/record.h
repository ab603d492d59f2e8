/*
 * All that was seen while a lab's events were played. Times are in seconds since routing converged,
 * which is when the events begin.
 */
#pragma once

#include <jansson.h>

#include "topologies/model/topology.h"

enum quantity {
    QUANTITY_THROUGHPUT,
    QUANTITY_QUEUE,
    QUANTITY_DELAY,
    QUANTITY_WINDOW,
    QUANTITY_METRIC,
    QUANTITIES
};

struct quantity_words {
    const char *file, *subject_column, *value_column; /* for its CSV */
    const char *title, *unit, *caption;               /* for its plot */
    const char *absence;                              /* in place of an empty plot */
    bool in_steps;                                    /* a value holds until the next one */
};

extern const struct quantity_words quantity_words[QUANTITIES];

struct reading {
    double time, value; /* NAN where there was none, as for a lost ping */
};

struct series {
    char *name;
    VECTOR(struct reading) readings;
    UT_hash_handle hh;
};

/* What `monitor` told. */
struct change {
    double time;
    const struct topo_node *node;
    size_t number; /* in the order of arrival */
    json_t *item;
};

struct record {
    const struct topology *topology; /* as the lab started */
    const char *clock;
    uint64_t seed;
    double seconds;
    int64_t lost_packets;
    json_t *events;                    /* the objects of events.jsonl */
    json_t *checks;                    /* as check_lab gives them */
    json_t *notes;                     /* sentences about what is missing or went wrong */
    struct series *series[QUANTITIES]; /* by name, in the order of their first readings */
    VECTOR(struct change) changes;
};

/* NULL if there is none yet. */
struct series *record_find(const struct record *record, enum quantity quantity, const char *name);
void record_add(struct record *record, enum quantity quantity, const char *name,
                struct reading reading);
void record_note(struct record *record, const char *format, ...) PRINTF_LIKE(2);

/* Takes the round trips from what a ping printed. Returns how many it lost; -1 if it was no ping.
 */
int64_t record_ping(struct record *record, const char *name, const char *output, double start,
                    double interval);
/* Orders the changes, and makes the series of the metrics from them. */
void record_finish(struct record *record);
void record_free(struct record *record);
