/* Streams the events of some chains to a client, and tells a slow client how many it missed. */
#pragma once

#include "base/command/call.h"
#include "base/event/notify.h"

struct stream_source {
    struct chain *chain;
    const char *topic;
};

typedef json_t *stream_item_fn(const struct node *node, const char *topic,
                               const struct event *event);

/* Keeps the call open until it is stopped. `key` may be NULL for all events. */
void stream_start(struct call *call, const struct stream_source *sources, size_t count,
                  const char *key, stream_item_fn *make_item);

/* Writes an item {"missed": N} for people. False for any other item. */
bool stream_render_missed(const json_t *item, struct text *out);
