/*
 * TCP segments, into an open connection. The input is a byte of options, then a series of steps:
 * what the owner does and how much time passes, a length, and a segment. Its numbers are taken as
 * small distances from the connection's own, since random ones would never pass the first check.
 */
#include "protocols/tcp/state.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/rigs/tcp_rig.h"

enum { STEPS_MAX = 40 };

static void check_ranges(const struct seq_ranges *set, uint32_t low, uint32_t high)
{
    for (unsigned i = 0; i < ranges_count(set); low = set->items[i++].end + 1)
        if (seq_before(set->items[i].start, low) || seq_after(set->items[i].end, high) ||
            !seq_before(set->items[i].start, set->items[i].end))
            abort();
}

static void check(const struct tcp_connection *c)
{
    const struct recovery *r = &c->recovery;
    if (!is_synchronized(c))
        return;
    if (flight_size(c) > tcp_unacknowledged(c) + 1 || seq_before(r->high_rxt, c->snd.una) ||
        seq_after(r->high_rxt, r->lost_end) || seq_after(r->lost_end, c->snd.nxt) ||
        c->congestion.cwnd < c->congestion.mss || seq_before(c->rcv.edge, c->rcv.nxt) ||
        tcp_peek(c).left > c->options.buffer_size)
        abort();
    /* It would stall. */
    if ((flight_size(c) || unsent_bytes(c)) && !timer_running(&c->timer))
        abort();
    check_ranges(r->sacked, c->snd.una, c->snd.nxt);
    check_ranges(c->rcv.early, c->rcv.nxt + 1, c->rcv.edge);
}

static uint32_t near(uint32_t base, uint32_t number)
{
    uint32_t distance = (uint32_t)(int16_t)number;
    return number >> 24 == 0x80 ? number : base + distance;
}

static void send_bytes(struct tcp_rig *rig, struct reader bytes)
{
    struct text line = {0};
    tcp_print(NULL, &(struct printout){.line = &line}, bytes);
    text_free(&line);

    const struct tcp_connection *c = rig->user.connection;
    uint32_t una = c->snd.una - rig->node_iss;
    struct segment segment;
    if (!segment_parse(bytes, &segment))
        return;
    segment.seq = near(c->rcv.nxt - PEER_ISS, segment.seq);
    segment.ack = near(una, segment.ack);
    segment.ecn = segment.ends.local_port & IP_ECN_MASK;
    for (unsigned i = 0; i < segment.sack_count; i++)
        segment.sacks[i] =
            (struct seq_range){near(una, segment.sacks[i].start), near(una, segment.sacks[i].end)};
    if (segment.flags & SYN)
        segment.sack_count = 0;
    else
        segment.mss = segment.scales = segment.sack_permitted = false;
    tcp_peer_send(rig, segment);
}

static void act(struct tcp_rig *rig, uint8_t choice)
{
    static const uint8_t zeros[7001];
    if (choice & 1)
        tcp_write(rig->user.connection, zeros, sizeof zeros);
    if (choice & 2)
        tcp_consume(rig->user.connection, 100);
    if ((choice & 28) == 28)
        tcp_shutdown(rig->user.connection);
    if ((choice & 28) == 24)
        tcp_lower_mtu(rig->user.connection, 300);
    simulation_advance(rig->sim, (choice >> 5) * (choice >> 5) * 20 * MILLISECOND);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct reader input = reader_of(bytes, length);
    uint8_t options = read_u8(&input);
    struct tcp_rig *rig = tcp_rig_new((struct tcp_options){
        options & 1 ? BUFFER_SIZE_MIN : 0, .algorithm = options & 2 ? TCP_NEWRENO : TCP_CUBIC});
    tcp_peer_connect(rig, (struct segment){.flags = options & 4 ? ECE | CWR : 0,
                                           .sack_permitted = options & 8,
                                           .scales = options & 16,
                                           .scale = options >> 4});
    for (unsigned i = 0; i < STEPS_MAX && input.left; i++) {
        act(rig, read_u8(&input));
        size_t size = read_u8(&input);
        send_bytes(rig, read_part(&input, MIN(size, input.left)));
        check(rig->user.connection);
    }

    /* Whatever happened, a connection that is given back goes by itself. */
    tcp_close(rig->user.connection);
    rig->user.connection = NULL;
    simulation_advance(rig->sim, 300 * SECOND);
    if (rig->tcp->connections || rig->tcp->buffer_total)
        abort();
    tcp_rig_free(rig);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    const struct segment steps[] = {
        {.flags = ACK, .ack = 1000, .window = 9000, .data = DATA("in order")},
        {.flags = ACK, .seq = 9, .window = 9000, .data = DATA("early")},
        {.flags = ACK, .window = 9000, .sack_count = 2, .sacks = {{1000, 2000}, {3000, 6000}}},
        {.flags = ACK, .window = 9000},
        {.flags = ACK, .window = 9000},
        {.flags = ACK | ECE, .ack = 2000, .data = DATA("fills the gap")},
        {.flags = SYN, .mss = 100, .scales = true, .sack_permitted = true},
        {.flags = ACK | FIN, .ack = 3000, .window = 500},
        {.flags = RST, .seq = 1},
    };
    for (uint8_t options = 0; options < 32; options += 5) {
        uint8_t bytes[1000], header[SEGMENT_HEADER_MAX];
        struct writer seed = writer_of(bytes, sizeof bytes);
        write_u8(&seed, options);
        for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
            size_t length = segment_write_header(&steps[i], header);
            write_u8(&seed, (uint8_t)(1 + i * options * 2));
            write_u8(&seed, (uint8_t)(length + steps[i].data.left));
            write_bytes(&seed, header, length);
            write_bytes(&seed, steps[i].data.next, steps[i].data.left);
        }
        add(bytes, seed.length);
    }
}
