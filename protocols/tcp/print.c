/* TCP headers in words, for `trace`. */
#include "protocols/tcp/state.h"

/* The ports, numbers, flags and window. */
enum { ESSENTIALS_LENGTH = 16 };

static void print_options(struct text *line, const struct segment *segment)
{
    if (segment->mss)
        text_printf(line, " mss %u", segment->mss);
    if (segment->scales)
        text_printf(line, " scale %u", segment->scale);
    if (segment->sack_permitted)
        text_append(line, " sack-permitted");
    for (unsigned i = 0; i < segment->sack_count; i++)
        text_printf(line, "%s%u-%u", i ? "," : " sack ", segment->sacks[i].start,
                    segment->sacks[i].end);
}

void tcp_print(void *context, struct printout *out, struct reader bytes)
{
    static const char *const flag_names[] = {"FIN", "SYN", "RST", "PSH",
                                             "ACK", "URG", "ECE", "CWR"};
    (void)context;
    struct segment segment;
    bool whole = segment_parse(bytes, &segment);
    if (bytes.left < ESSENTIALS_LENGTH) {
        text_append(out->line, "TCP truncated");
        return;
    }
    uint16_t source = segment.ends.remote_port, destination = segment.ends.local_port;
    text_printf(out->line, "TCP %u > %u", source, destination);
    for (unsigned bit = 0; bit < ARRAY_SIZE(flag_names); bit++)
        if (segment.flags >> bit & 1)
            text_printf(out->line, " %s", flag_names[bit]);
    text_printf(out->line, " seq %u ack %u window %u", segment.seq, segment.ack, segment.window);
    print_options(out->line, &segment);
    if (!whole || !segment.data.left)
        return;
    text_printf(out->line, " data %zu", segment.data.left);
    if (!print_payload(out, LAYER_TCP_PORT, destination, segment.data))
        print_payload(out, LAYER_TCP_PORT, source, segment.data);
}
