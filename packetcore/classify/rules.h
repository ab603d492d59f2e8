/*
 * An ordered list of classes, in which the first that matches a packet decides. The filter is one
 * such list, and the classes that have a queue are another.
 *
 * A change holds at once, and rules that it disturbs are tried one by one. A moment later the list
 * is indexed again, away from the lock, so loading many rules builds few indexes.
 */
#pragma once

#include <pthread.h>

#include "base/event/timer.h"
#include "base/memory.h"
#include "packetcore/classify/flow.h"

enum { CLASS_NAME_MAX = 31 };

enum field {
    FIELD_DESTINATION,
    FIELD_SOURCE,
    FIELD_DESTINATION_PORT,
    FIELD_SOURCE_PORT,
    FIELD_PROTOCOL,
    FIELD_TOS,
    FIELD_ESTABLISHED,
    FIELD_FAMILY,
    FIELD_COUNT_IP4,
    /* The three later words of each IPv6 address. A prefix is a range in each of its words. */
    FIELD_DESTINATION_REST = FIELD_COUNT_IP4,
    FIELD_SOURCE_REST = FIELD_DESTINATION_REST + ADDRESS_WORDS - 1,
    FIELD_COUNT = FIELD_SOURCE_REST + ADDRESS_WORDS - 1,
};

/* The port of a packet that shows none, which only a class without a port range matches. */
enum { PORT_ABSENT = UINT16_MAX + 1 };

struct range {
    uint32_t low, high;
};

#define RANGE_ANY ((struct range){0, UINT32_MAX})

static inline bool range_is_any(struct range range)
{
    return range.low == 0 && range.high == UINT32_MAX;
}

struct traffic_class {
    struct range ranges[FIELD_COUNT];
    char name[CLASS_NAME_MAX + 1];
};

/* `side` is FIELD_SOURCE or FIELD_DESTINATION. The class then holds for that family alone. */
void class_set_network(struct traffic_class *class, enum field side, struct prefix network);
/* Of length 0, and of the class's family if it has one, when that side names no network. */
struct prefix class_network(const struct traffic_class *class, enum field side);

struct rule {
    struct traffic_class class;
    bool deny;                 /* in the filter */
    uint64_t packets, bytes;   /* that the filter decided by this rule */
    struct class_queue *queue; /* in the classifier */
};

struct rules {
    pthread_rwlock_t *lock; /* shared by other threads while they match */
    VECTOR(struct rule) list;
    VECTOR(struct rule_index *) indexes; /* one for each RULE_INDEX_SPAN rules */
    size_t indexed;                      /* rules, from the first, for which they are right */
    struct timer reindex;
};

void rules_init(struct rules *rules, pthread_rwlock_t *lock, struct wheel *timers);
void rules_destroy(struct rules *rules);

/* For the control thread, under the lock. */
void rules_append(struct rules *rules, const struct rule *rule);
void rules_remove(struct rules *rules, size_t position);
void rules_move(struct rules *rules, size_t from, size_t to);
void rules_clear(struct rules *rules);

/*
 * NULL if none matches. For the control thread, or under either lock. What an IPv6 packet hides
 * counts as matching a rule that denies, and as not matching any other.
 */
struct rule *rules_match(const struct rules *rules, const struct flow *flow);
