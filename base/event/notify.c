#include "base/event/notify.h"

#include <string.h>

#include "base/text/text.h"

/* A chain_publish in progress, so that chain_unsubscribe can move it past a subscriber that leaves.
 */
struct delivery {
    struct subscription *next;
    struct delivery *outer;
};

void chain_subscribe(struct chain *chain, struct subscription *subscription, const char *key,
                     void (*notify)(void *, const struct event *), void *context)
{
    chain_unsubscribe(subscription);
    *subscription =
        (struct subscription){.chain = chain, .key = key, .notify = notify, .context = context};

    struct subscription *last = LIST_FIRST(&chain->subscriptions);
    while (last && LIST_NEXT(last, link))
        last = LIST_NEXT(last, link);
    if (last)
        LIST_INSERT_AFTER(last, subscription, link);
    else
        LIST_INSERT_HEAD(&chain->subscriptions, subscription, link);
}

void chain_unsubscribe(struct subscription *subscription)
{
    if (!subscription->chain)
        return;
    for (struct delivery *at = subscription->chain->deliveries; at; at = at->outer)
        if (at->next == subscription)
            at->next = LIST_NEXT(subscription, link);
    LIST_REMOVE(subscription, link);
    subscription->chain = NULL;
}

/* An event, with room for the words that its `describe` makes. */
struct worded_event {
    struct event event;
    struct text old_value, new_value;
};

static const struct event *put_into_words(struct worded_event *worded)
{
    struct event *event = &worded->event;
    if (event->describe) {
        event->describe(event->detail, &worded->old_value, &worded->new_value);
        event->describe = NULL;
        event->old_value = worded->old_value.length ? text_string(&worded->old_value) : NULL;
        event->new_value = worded->new_value.length ? text_string(&worded->new_value) : NULL;
    }
    return event;
}

void chain_publish(struct chain *chain, const struct event *event)
{
    struct delivery delivery = {LIST_FIRST(&chain->subscriptions), chain->deliveries};
    struct worded_event worded = {*event};

    chain->deliveries = &delivery;
    while (delivery.next) {
        struct subscription *subscription = delivery.next;
        delivery.next = LIST_NEXT(subscription, link);
        if (!subscription->key || (event->key && strcmp(subscription->key, event->key) == 0))
            subscription->notify(subscription->context, put_into_words(&worded));
    }
    chain->deliveries = delivery.outer;
    text_free(&worded.old_value);
    text_free(&worded.new_value);
}
