/*
 * Notification chains. An event carries the publisher's own structure, for code that knows its
 * type, and says in words what changed, for monitors and plug-ins. A busy publisher leaves the
 * words to be made when a subscriber wants the event. One thread uses a chain. A callback may
 * subscribe, unsubscribe anyone, or publish.
 */
#pragma once

#include <sys/queue.h>

#include "base/macros.h"

struct text;

struct event {
    const char *key;                   /* whom it concerns: "eth0", "10.0.0.0/24" */
    const char *what;                  /* what changed: "carrier", "metric" */
    const char *old_value, *new_value; /* NULL when it did not, or no longer does, exist */
    const void *detail;
    /* If given, it writes the two values from `detail`, and leaves empty one that is absent. */
    void (*describe)(const void *detail, struct text *old_value, struct text *new_value);
};

/* It starts zeroed. */
struct subscription {
    LIST_ENTRY(subscription) link;
    struct chain *chain; /* NULL while not subscribed */
    const char *key;
    void (*notify)(void *context, const struct event *event);
    void *context;
};

/* It starts zeroed. */
struct chain {
    LIST_HEAD(, subscription) subscriptions;
    struct delivery *deliveries;
};

/* Subscribers hear in the order they joined. `key`, NULL for all, must outlive the subscription. */
void chain_subscribe(struct chain *chain, struct subscription *subscription, const char *key,
                     void (*notify)(void *, const struct event *), void *context);
void chain_unsubscribe(struct subscription *subscription);
void chain_publish(struct chain *chain, const struct event *event);

/* Lets a busy publisher skip an event that nobody would hear. */
static inline bool chain_has_subscribers(const struct chain *chain)
{
    return !LIST_EMPTY(&chain->subscriptions);
}
