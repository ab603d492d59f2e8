#include "cli/control/stream.h"

#include <inttypes.h>

#include "base/text/json.h"

struct listener {
    struct subscription subscription;
    struct stream *stream;
    const char *topic;
};

struct stream {
    struct call *call;
    stream_item_fn *make_item;
    char *key;
    uint64_t missed;
    size_t count;
    struct listener listeners[];
};

static void report_missed(void *state)
{
    struct stream *stream = state;
    if (stream->missed)
        call_emit(stream->call, json_pack("{s:o}", "missed", json_count(stream->missed)));
    stream->missed = 0;
}

static void pass_event(void *context, const struct event *event)
{
    const struct listener *listener = context;
    struct stream *stream = listener->stream;
    if (call_congested(stream->call)) {
        stream->missed++;
        return;
    }
    report_missed(stream);
    call_emit(stream->call, stream->make_item(stream->call->node, listener->topic, event));
}

static void stop(void *state)
{
    struct stream *stream = state;
    for (size_t i = 0; i < stream->count; i++)
        chain_unsubscribe(&stream->listeners[i].subscription);
    report_missed(stream);
    call_finish(stream->call);
    free(stream->key);
    free(stream);
}

void stream_start(struct call *call, const struct stream_source *sources, size_t count,
                  const char *key, stream_item_fn *make_item)
{
    static const struct call_hooks hooks = {.stop = stop, .drained = report_missed};
    struct stream *stream = xcalloc(1, sizeof *stream + count * sizeof *stream->listeners);
    stream->call = call;
    stream->make_item = make_item;
    stream->key = key ? xstrdup(key) : NULL;
    stream->count = count;
    for (size_t i = 0; i < count; i++) {
        struct listener *listener = &stream->listeners[i];
        *listener = (struct listener){.stream = stream, .topic = sources[i].topic};
        chain_subscribe(sources[i].chain, &listener->subscription, stream->key, pass_event,
                        listener);
    }
    call_continue(call, &hooks, stream);
}

bool stream_render_missed(const json_t *item, struct text *out)
{
    int64_t missed = json_get_integer(item, "missed");
    if (missed)
        text_printf(out, "(%" PRId64 " missed, since this reader was too slow)\n", missed);
    return missed != 0;
}
