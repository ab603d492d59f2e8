/* The receiving side: putting data in order, acknowledging it, and offering a window. */
#include "protocols/tcp/state.h"

/* An ACK waits this long for a second segment, or for data to travel with (RFC 9293, 3.8.6.3). */
#define ACK_DELAY (40 * MILLISECOND)

/* The window that the free buffer allows, in whole units of the scale. */
static uint32_t possible_window(const struct tcp_connection *c)
{
    uint32_t size = c->options.buffer_size, free = size - MIN(size, buffer_length(c->rcv.buffer));
    return MIN(free >> c->rcv.scale, UINT16_MAX) << c->rcv.scale;
}

/* The edge moves only in large steps, or the peer would send tiny segments (3.8.6.2.2). */
static uint32_t window_to_offer(const struct tcp_connection *c)
{
    uint32_t offered = c->rcv.edge - c->rcv.nxt, possible = possible_window(c);
    uint32_t step = MIN(c->options.buffer_size / 2, c->congestion.mss);
    return possible >= offered + step ? possible : offered;
}

/* Every ACK passes through here, so `edge` is always what the peer was told. */
void tcp_add_ack(struct tcp_connection *c, struct segment *segment)
{
    uint32_t window = window_to_offer(c);
    segment->flags |= c->rcv.ece ? ACK | ECE : ACK;
    segment->ack = c->rcv.acknowledged = c->rcv.nxt;
    segment->window = (uint16_t)(window >> c->rcv.scale);
    c->rcv.edge = c->rcv.nxt + window;
    c->rcv.ack_due = false;
    c->ack_at = NEVER;
}

/* The peer may be waiting for room, so a window that has doubled is announced at once. */
void tcp_review_window(struct tcp_connection *c)
{
    if (is_synchronized(c) && !c->rcv.closed &&
        window_to_offer(c) > 2 * (c->rcv.edge - c->rcv.nxt)) {
        c->rcv.ack_due = true;
        tcp_schedule(c, 0);
    }
}

/* First a duplicate (RFC 2883), then the block that changed last, then those before it. */
static void add_sacks(const struct tcp_connection *c, struct segment *segment,
                      const struct seq_range *duplicate)
{
    unsigned room = (c->congestion.mss - SACK_OPTION_LENGTH) / SACK_BLOCK_LENGTH;
    unsigned count = ranges_count(c->rcv.early), latest = ranges_find(c->rcv.early, c->rcv.latest);
    if (duplicate)
        segment->sacks[segment->sack_count++] = *duplicate;
    for (unsigned i = 0; i < count && segment->sack_count < MIN(room, SACK_BLOCKS_MAX); i++)
        segment->sacks[segment->sack_count++] = c->rcv.early->items[(latest + count - i) % count];
}

void tcp_send_ack(struct tcp_connection *c, const struct seq_range *duplicate)
{
    struct segment segment = {.seq = tcp_bare_seq(c)};
    tcp_add_ack(c, &segment);
    if (c->sacks)
        add_sacks(c, &segment, duplicate);
    tcp_transmit(c, &segment);
}

/* A mark is echoed until the sender says that it has slowed down (RFC 3168, 6.1.3). */
static void take_ecn(struct tcp_connection *c, const struct segment *segment)
{
    if (segment->flags & CWR)
        c->rcv.ece = false;
    if (segment->ecn == ECN_CONGESTION)
        c->rcv.ece = c->rcv.ack_due = true;
}

/* Keeps the part of the data that is new and within the window. False if there is none. */
static bool store(struct tcp_connection *c, const struct segment *segment)
{
    struct receive_side *rcv = &c->rcv;
    uint32_t end = seq_min(segment->seq + (uint32_t)segment->data.left, rcv->edge);
    struct seq_range range = {seq_max(segment->seq, rcv->nxt),
                              rcv->fin_seen ? seq_min(end, rcv->fin) : end};
    uint32_t gap = range.start - rcv->nxt, held = buffer_length(rcv->buffer) + gap;
    if (!seq_before(range.start, range.end) || held >= tcp_buffer_limit(c))
        return false;
    if (gap && !ranges_add(&rcv->early, range))
        return false;

    const uint8_t *bytes = segment->data.next + (range.start - segment->seq);
    buffer_store(&rcv->buffer, &c->tcp->buffer_total, gap, reader_of(bytes, range_length(range)));
    if (gap) {
        rcv->latest = range.start;
        return true;
    }
    /* It may have filled the gap before data that came early. */
    uint32_t next = ranges_first_gap(rcv->early, (struct seq_range){range.end, range.end}).start;
    ranges_remove_before(&rcv->early, next);
    rcv->buffer->length += next - rcv->nxt;
    c->counts.received += next - rcv->nxt;
    rcv->nxt = next;
    rcv->pushed = segment->flags & PSH && next == end && segment->data.left < c->congestion.mss;
    tcp_schedule(c, NEWS_READABLE);
    return true;
}

/* A FIN may overtake data, so it is only noted here. One that contradicts the data is ignored. */
static void note_fin(struct tcp_connection *c, const struct segment *segment)
{
    struct receive_side *rcv = &c->rcv;
    uint32_t fin = segment->seq + (uint32_t)segment->data.left;
    if (rcv->fin_seen || fin - rcv->nxt > rcv->edge - rcv->nxt ||
        ranges_find(rcv->early, fin) < ranges_count(rcv->early))
        return;
    rcv->fin = fin;
    rcv->fin_seen = true;
}

static void take_fin(struct tcp_connection *c)
{
    c->rcv.nxt++;
    c->rcv.edge = seq_max(c->rcv.edge, c->rcv.nxt);
    c->rcv.closed = c->rcv.ack_due = true;
    tcp_schedule(c, NEWS_READABLE);
    if (c->state == ESTABLISHED)
        tcp_enter(c, CLOSE_WAIT);
    else
        tcp_enter(c, c->state == FIN_WAIT_1 ? CLOSING : TIME_WAIT);
}

/* Steps six to eight of RFC 9293, 3.10.7.4. */
void tcp_take_data(struct tcp_connection *c, const struct segment *segment)
{
    if (!segment_length(segment) || c->rcv.closed)
        return;
    /* Nobody will read it. The peer is told so, once it has all that we wrote (3.6.1). */
    if (c->released && c->state == FIN_WAIT_2 && segment->data.left) {
        tcp_abort(c);
        return;
    }
    if (c->ecn)
        take_ecn(c, segment);
    bool in_order = segment->seq == c->rcv.nxt && !c->rcv.early;
    bool kept = !segment->data.left || store(c, segment);
    if (c->released)
        tcp_consume(c, SIZE_MAX);
    if (segment->flags & FIN)
        note_fin(c, segment);
    if (c->rcv.fin_seen && c->rcv.fin == c->rcv.nxt)
        take_fin(c);

    /* The sender needs to hear of a gap at once, and of each second segment (RFC 5681, 4.2). */
    if (!in_order || !kept)
        tcp_send_ack(c, NULL);
    else if (c->ack_at != NEVER || c->rcv.edge - c->rcv.nxt < c->congestion.mss)
        c->rcv.ack_due = true;
    else
        c->ack_at = tcp_now(c) + ACK_DELAY;
}
