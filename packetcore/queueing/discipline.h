/*
 * Queue disciplines: which packet a queue gives up, and when. Each is a few hooks into queue.c, and
 * one that leaves a hook out behaves there as tail drop does.
 */
#pragma once

#include "base/net/drop.h"
#include "base/net/packet.h"

struct queue;

/* In the order of discipline_names. */
enum discipline_kind {
    DISCIPLINE_TAILDROP,
    DISCIPLINE_DROPFRONT,
    DISCIPLINE_DROPONFULL,
    DISCIPLINE_RED,
    DISCIPLINE_CODEL,
    DISCIPLINE_COUNT,
};

/* "taildrop" first, ending with NULL. */
extern const char *const discipline_names[];

struct discipline {
    const char *summary;
    /* Sees each arrival, and returns why it is dropped, or DROP_NONE. */
    enum drop_reason (*admit)(struct queue *queue, gpacket_t *packet);
    /* Drops one packet of a full queue, so that an arrival fits. */
    void (*evict)(struct queue *queue);
    /* Runs just before a packet leaves. It may drop from the front, but not the last ready one. */
    void (*depart)(struct queue *queue, nanos_t now);
};

extern const struct discipline disciplines[DISCIPLINE_COUNT];

struct red_settings {
    double min, max; /* fractions of the queue's size */
    double max_probability;
    bool ecn;
};

struct codel_settings {
    nanos_t target, interval;
    bool ecn;
};

/* They apply to every queue that has the discipline. */
struct discipline_settings {
    struct red_settings red;
    struct codel_settings codel;
};

extern const struct discipline_settings discipline_defaults;

struct red_state {
    double average;
    unsigned passed; /* arrivals since the last signal, while the average was above the minimum */
    nanos_t decayed_at;
};

struct codel_state {
    nanos_t first_above_time, drop_next;
    uint32_t count, last_count;
    bool dropping;
};

enum drop_reason red_admit(struct queue *queue, gpacket_t *packet);
void codel_depart(struct queue *queue, nanos_t now);

/* Sets Congestion Experienced (RFC 3168). False if the packet's transport would not understand. */
bool ecn_mark(struct queue *queue, gpacket_t *packet);
