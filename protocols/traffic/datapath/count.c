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
    if (likely(ahead >= 0)) {
        tally->lost += (uint32_t)ahead;
        stream->next_sequence = sequence + 1;
    } else {
        tally->reordered++;
        tally->lost -= tally->lost > 0;
    }
}

static void count(struct sink *sink, const gpacket_t *packet)
{
    struct tally *tally = &sink->tally;
    struct reader datagram = ip_packet_payload(packet);
    read_bytes(&datagram, UDP_HEADER_LENGTH);
    const uint8_t *stamp = read_bytes(&datagram, STAMP_LENGTH);

    if (tally->packets++ == 0)
        tally->first = packet->frame.arrived;
    tally->last = packet->frame.arrived;
    tally->bytes += packet->data.length;
    if (!stamp || load_be16(stamp + STAMP_MAGIC_AT) != STAMP_MAGIC)
        return;

    note_sequence(tally, find_stream(sink, load_be32(stamp + STAMP_STREAM_AT)),
                  load_be32(stamp + STAMP_SEQUENCE_AT));
    uint64_t sent = load_be64(stamp + STAMP_TIME_AT), now = (uint64_t)sink->core->now;
    histogram_add(&tally->delays, sent < now ? (nanos_t)(now - sent) : 0, 1);
}

void sink_receive(void *context, struct batch *batch)
{
    struct sink *sink = context;
    for (unsigned i = 0; i < batch->count; i++) {
        count(sink, batch->packets[i]);
        core_deliver(sink->core, batch->packets[i]);
    }
}
