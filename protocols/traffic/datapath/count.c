#include "protocols/traffic/datapath/count.h"

enum { STREAMS_MAX = 65536 };

static struct stream *find_stream(struct sink *sink, uint32_t id)
{
    if (likely(sink->latest && sink->latest->id == id))
        return sink->latest;

    HASH_FIND(hh, sink->streams, &id, sizeof id, sink->latest);
    if (sink->latest)
        return sink->latest;
    if (HASH_COUNT(sink->streams) < STREAMS_MAX) {
        sink->latest = NEW(struct stream);
    } else {
        sink->latest = sink->streams; /* the oldest makes way */
        HASH_DEL(sink->streams, sink->latest);
    }
    *sink->latest = (struct stream){.id = id};
    HASH_ADD(hh, sink->streams, id, sizeof id, sink->latest);
    return sink->latest;
}

static void note_sequence(struct tally *tally, struct stream *stream, uint32_t sequence)
{
    int32_t ahead = (int32_t)(sequence - stream->next_sequence);
    if (likely(ahead == 0)) {
        stream->next_sequence++;
    } else if (ahead > 0) {
        tally->lost += (uint32_t)ahead;
        stream->next_sequence = sequence + 1;
    } else {
        tally->reordered++;
        tally->lost -= tally->lost > 0;
    }
}

/* Packets that were sent together and came together are recorded together. */
struct delay_run {
    uint64_t sent; /* the time in their stamps */
    uint64_t count;
};

static void record_delays(struct sink *sink, struct delay_run run)
{
    uint64_t now = (uint64_t)sink->core->now;
    if (run.count)
        histogram_add(&sink->tally.delays, run.sent < now ? (nanos_t)(now - run.sent) : 0,
                      run.count);
}

static void read_stamp(struct sink *sink, const gpacket_t *packet, struct delay_run *delays)
{
    struct reader datagram = ip_packet_payload(packet);
    read_bytes(&datagram, UDP_HEADER_LENGTH);
    const uint8_t *stamp = read_bytes(&datagram, STAMP_LENGTH);
    if (!stamp || load_be16(stamp + STAMP_MAGIC_AT) != STAMP_MAGIC)
        return;

    note_sequence(&sink->tally, find_stream(sink, load_be32(stamp + STAMP_STREAM_AT)),
                  load_be32(stamp + STAMP_SEQUENCE_AT));
    uint64_t sent = load_be64(stamp + STAMP_TIME_AT);
    if (unlikely(sent != delays->sent)) {
        record_delays(sink, *delays);
        *delays = (struct delay_run){sent};
    }
    delays->count++;
}

void sink_receive(void *context, struct batch *batch)
{
    struct sink *sink = context;
    struct tally *tally = &sink->tally;
    struct delay_run delays = {0};
    if (!tally->packets)
        tally->first = batch->packets[0]->frame.arrived;
    tally->last = batch->packets[batch->count - 1]->frame.arrived;
    tally->packets += batch->count;
    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        tally->bytes += packet->data.length;
        read_stamp(sink, packet, &delays);
        core_deliver(sink->core, packet);
    }
    record_delays(sink, delays);
}
