#include "packetcore/observe/recorder.h"

#include <inttypes.h>

#include "packetcore/observe/capture_format.h"
#include "packetcore/observe/printer.h"
#include "vpl/offload.h"

/* A trace's is smaller, since putting a full one into words holds up the control thread. */
enum { CAPTURE_BUFFER_SIZE = 4 << 20, TRACE_BUFFER_SIZE = 256 << 10 };

static void count(struct recorder *recorder, bool written)
{
    recorder->written += written;
    recorder->unflushed += written;
    recorder->missed += !written;
    recorder->unmentioned += !written;
}

/*
 * Each reading of the offset falls short by the time that it takes. Keeping the largest keeps the
 * records in order, and only a clock that was set back is followed down.
 */
static nanos_t time_of_day(struct recorder *recorder, const struct packet_snapshot *snapshot)
{
    nanos_t offset = recorder->node->clock ? 0 : clock_epoch_offset();
    if (offset > recorder->epoch_offset || offset < recorder->epoch_offset - SECOND)
        recorder->epoch_offset = offset;
    return snapshot->time + recorder->epoch_offset;
}

static void capture_frame(struct recorder *recorder, nanos_t time, const uint8_t *frame,
                          uint32_t length)
{
    count(recorder,
          record_file_add(recorder->file, capture_encode(recorder->encoder, time, frame, length)));
}

/* An offloaded packet is recorded as the finished frames that a cable would carry. */
static void capture(void *context, const struct packet_snapshot *snapshot)
{
    struct recorder *recorder = context;
    nanos_t time = time_of_day(recorder, snapshot);
    gpacket_t packet = {.data = {(uint8_t *)snapshot->bytes, snapshot->length},
                        .frame.offload = snapshot->offload};
    if (!offload_pending(&packet)) {
        capture_frame(recorder, time, snapshot->bytes, snapshot->length);
        return;
    }

    struct packet_list segments = {0};
    offload_segment(&packet, &recorder->pool, &segments);
    for (gpacket_t *segment; (segment = packet_list_pop(&segments));) {
        capture_frame(recorder, time, segment->data.bytes, segment->data.length);
        pool_release(&recorder->pool, segment);
    }
}

static void describe_time(nanos_t time, struct text *line)
{
    struct tm local;
    localtime_r(&(time_t){time / SECOND}, &local);
    text_printf(line, "%02d:%02d:%02d.%06d ", local.tm_hour, local.tm_min, local.tm_sec,
                (int)(time % SECOND / MICROSECOND));
}

static void describe_event(const struct packet_snapshot *snapshot, struct text *line)
{
    const char *in = snapshot->in[0] ? snapshot->in : "local";
    switch (snapshot->what) {
    case OBSERVE_RECEIVED:
        text_printf(line, "%s in  ", in);
        break;
    case OBSERVE_SENT:
        text_printf(line, "%s out ", snapshot->out);
        break;
    case OBSERVE_FORWARDED:
        text_printf(line, "%s forward to %s on %s: ", in, ADDRESS_TEXT(snapshot->next_hop),
                    snapshot->out);
        break;
    case OBSERVE_DROPPED:
        text_printf(line, "%s drop %s: ", snapshot->out[0] ? snapshot->out : in,
                    drop_name(snapshot->reason));
        break;
    }
}

/* Frees the line. */
static bool write_line(struct recorder *recorder, struct text *line)
{
    bool written;
    if (recorder->file) {
        text_append(line, "\n");
        written = record_file_add(recorder->file, line);
    } else {
        written = recorder->config.print(recorder->config.context, text_string(line));
    }
    text_free(line);
    return written;
}

static void mention_missed(struct recorder *recorder)
{
    if (!recorder->unmentioned || recorder->config.kind != RECORDING_TRACE)
        return;
    struct text line = {0};
    text_printf(&line, "(%" PRIu64 " lines left out)", recorder->unmentioned);
    if (write_line(recorder, &line))
        recorder->unmentioned = 0;
}

static void trace(void *context, const struct packet_snapshot *snapshot)
{
    struct recorder *recorder = context;
    struct text line = {0};
    mention_missed(recorder);
    describe_time(time_of_day(recorder, snapshot), &line);
    describe_event(snapshot, &line);
    print_frame(recorder->node, snapshot->bytes, snapshot->length, &line);
    text_printf(&line, " (%" PRIu32 " bytes)", snapshot->length);
    count(recorder, write_line(recorder, &line));
}

static void caught_up(void *context, uint64_t missed)
{
    struct recorder *recorder = context;
    recorder->missed += missed;
    recorder->unmentioned += missed;
    mention_missed(recorder);
    if (recorder->file)
        record_file_flush(recorder->file);
    recorder->unflushed = 0;
}

static void enter_state(void *context, enum record_file_state state, const struct error *cause)
{
    struct recorder *recorder = context;
    bool tracing = recorder->config.kind == RECORDING_TRACE;
    recorder->state = state;
    if (state == RECORD_FILE_OPEN) {
        struct observer_config config = {
            .selection = &recorder->config.selection,
            .decisions = tracing,
            .buffer_size = tracing ? TRACE_BUFFER_SIZE : CAPTURE_BUFFER_SIZE,
            .see = tracing ? trace : capture,
            .caught_up = caught_up,
            .context = recorder,
        };
        recorder->observer = observer_new(recorder->node, &config);
        return;
    }

    observer_free(recorder->observer);
    recorder->observer = NULL;
    recorder->written -= recorder->unflushed;
    recorder->missed += recorder->unflushed;
    if (!recorder_has_ended(recorder))
        return;
    recorder->cause = *cause;
    log_warning(&recorder->node->log, "%s; the %s has stopped", cause->text,
                tracing ? "trace" : "capture");
}

static bool open_file(struct recorder *recorder, struct error *error)
{
    struct record_file_config config = {.path = recorder->config.path,
                                        .appends = recorder->config.appends,
                                        .outlasts_readers = recorder->config.outlasts_readers,
                                        .changed = enter_state,
                                        .context = recorder};
    if (recorder->config.kind == RECORDING_CAPTURE) {
        recorder->encoder = capture_encoder_new(error);
        if (!recorder->encoder)
            return false;
        config.header = capture_encoder_header(recorder->encoder);
    }
    recorder->file = record_file_open(recorder->node, &config, error);
    return recorder->file != NULL;
}

struct recorder *recorder_new(struct node *node, const struct recorder_config *config,
                              struct error *error)
{
    struct recorder *recorder = NEW(struct recorder);
    recorder->config = *config;
    recorder->node = node;
    if (node->draft)
        return recorder;
    if (config->path && !open_file(recorder, error)) {
        recorder_free(recorder);
        return NULL;
    }
    if (!recorder->file || record_file_state(recorder->file) == RECORD_FILE_OPEN)
        enter_state(recorder, RECORD_FILE_OPEN, NULL);
    return recorder;
}

void recorder_flush(struct recorder *recorder)
{
    if (recorder->observer)
        observer_flush(recorder->observer);
}

void recorder_free(struct recorder *recorder)
{
    observer_free(recorder->observer);
    record_file_close(recorder->file);
    capture_encoder_free(recorder->encoder);
    capture_filter_free(recorder->config.selection.filter);
    pool_drain(&recorder->pool);
    free(recorder->config.path);
    free(recorder);
}
