#include "base/event/notify.h"

#include <string.h>

/* A chain_publish in progress, which chain_unsubscribe steers past whoever leaves. */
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

void chain_publish(struct chain *chain, const struct event *event)
{
    struct delivery delivery = {LIST_FIRST(&chain->subscriptions), chain->deliveries};

    chain->deliveries = &delivery;
    while (delivery.next) {
        struct subscription *subscription = delivery.next;
        delivery.next = LIST_NEXT(subscription, link);
        if (!subscription->key || (event->key && strcmp(subscription->key, event->key) == 0))
            subscription->notify(subscription->context, event);
    }
    chain->deliveries = delivery.outer;
}
