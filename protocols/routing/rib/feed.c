/*
 * Tells feeds and monitors of committed changes. A listener may change the RIB and commit, so
 * announcements wait in a queue, and everyone hears them one at a time and in the same order.
 */
#include "protocols/routing/rib/commands/commands.h"

enum { SLICE_PREFIXES = 1024 };

/* The detail of a TOPIC_ROUTE event, with what it takes to put it into words. */
struct route_event {
    struct route_change change;
    const struct node *node;
};

bool rib_has_listeners(const struct rib *rib)
{
    return chain_has_subscribers(&rib->feeds) ||
           chain_has_subscribers(&rib->node->events[TOPIC_ROUTE]) ||
           chain_has_subscribers(&rib->node->events[TOPIC_ROUTE6]);
}

/* Returns `route`, or NULL if there was none. */
static const struct route *expand(const struct rib *rib, struct prefix prefix,
                                  const struct snapshot *snapshot, struct route *route)
{
    if (!snapshot->entry.paths)
        return NULL;
    entry_as_used(rib, prefix, &snapshot->entry, snapshot->resolution, route);
    return route;
}

static void describe(const void *detail, struct text *before, struct text *after)
{
    const struct route_event *event = detail;
    if (event->change.before)
        route_describe(event->node, event->change.before, before);
    if (event->change.after)
        route_describe(event->node, event->change.after, after);
}

static void announce(struct rib *rib, const struct announcement *news)
{
    struct route before, after;
    struct route_event detail = {{expand(rib, news->prefix, &news->before, &before),
                                  expand(rib, news->prefix, &news->after, &after)},
                                 rib->node};
    chain_publish(&rib->feeds, &(struct event){.detail = &detail});

    /* Monitors and plug-ins expect IPv4 alone, unless they ask for IPv6. */
    struct chain *topic =
        &rib->node->events[news->prefix.address.family == FAMILY_IP6 ? TOPIC_ROUTE6 : TOPIC_ROUTE];
    if (!chain_has_subscribers(topic))
        return;
    struct word key = prefix_word(news->prefix);
    chain_publish(topic,
                  &(struct event){key.text, "route", .detail = &detail, .describe = describe});
}

void rib_announce(struct rib *rib)
{
    if (rib->announcing || rib->announcements.count == 0)
        return;
    rib->announcing = true;
    for (size_t i = 0; i < rib->announcements.count; i++) {
        struct announcement news = rib->announcements.items[i];
        announce(rib, &news);
        snapshot_release(rib, &news.before);
        snapshot_release(rib, &news.after);
    }
    free(rib->announcements.items);
    memset(&rib->announcements, 0, sizeof rib->announcements);
    rib->announcing = false;
}

/* `route`, or NULL if the feed did not ask for it or its walk has yet to come to it. */
static const struct route *as_fed(const struct rib_feed *feed, const struct route *route)
{
    if (!route || !(feed->sources & SOURCE_BIT(route->source)) ||
        (feed->family && feed->family != route->prefix.address.family))
        return NULL;
    return feed->walking && prefix_compare(route->prefix, feed->next) >= 0 ? NULL : route;
}

static void deliver(struct rib_feed *feed, const struct route *before, const struct route *after)
{
    struct route_change change = {as_fed(feed, before), as_fed(feed, after)};
    if (change.before || change.after)
        feed->changed(feed->context, &change);
}

static void route_changed(void *feed, const struct event *event)
{
    const struct route_change *change = event->detail;
    deliver(feed, change->before, change->after);
}

static void end_walk(struct rib_feed *feed)
{
    feed->rib->walking_feeds -= feed->walking;
    feed->walking = false;
    task_cancel(&feed->walk);
}

/* Feeds the next prefix. False at the end of the table. */
static bool walk_one(struct rib_feed *feed)
{
    struct rib *rib = feed->rib;
    struct cursor at = table_seek(&rib->table, feed->next);
    struct candidates candidates;
    if (!table_next_of(&rib->table, &at, feed->sources, &candidates) ||
        (feed->family && feed->family != candidates.prefix.address.family))
        return false;
    feed->next = prefix_successor(candidates.prefix);

    struct route route;
    struct snapshot best = snapshot_hold(rib, snapshot_take(rib, &candidates));
    rib->announcing = true;
    deliver(feed, NULL, expand(rib, candidates.prefix, &best, &route));
    rib->announcing = false;
    snapshot_release(rib, &best);
    return true;
}

/* The walk must give what was committed, or the feed would hear of a change twice. */
static void commit_everything(struct rib *rib)
{
    do
        rib_commit(rib);
    while (rib->notes.count);
}

static void walk_slice(void *context)
{
    struct rib_feed *feed = context;
    struct rib *rib = feed->rib;
    rib->current_walk = feed;
    task_schedule(&feed->walk);
    for (unsigned i = 0;; i++) {
        commit_everything(rib);
        if (!rib->current_walk || i == SLICE_PREFIXES)
            return;
        if (!walk_one(feed))
            break;
    }
    end_walk(feed);
    if (feed->caught_up)
        feed->caught_up(feed->context);
}

void rib_feed_start(struct rib *rib, struct rib_feed *feed)
{
    rib_feed_stop(feed);
    feed->rib = rib;
    feed->walking = true;
    feed->next = default_prefix(feed->family);
    rib->walking_feeds++;
    chain_subscribe(&rib->feeds, &feed->changes, NULL, route_changed, feed);
    task_init(&feed->walk, rib->node->loop, walk_slice, feed);
    task_schedule(&feed->walk);
}

void rib_feed_stop(struct rib_feed *feed)
{
    if (!feed->rib)
        return;
    if (feed->rib->current_walk == feed)
        feed->rib->current_walk = NULL;
    end_walk(feed);
    chain_unsubscribe(&feed->changes);
    feed->rib = NULL;
}
