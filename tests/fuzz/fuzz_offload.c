/* Any frame with any offload request: what a wire accepts must be safe to finish and to cut up. */
#include <stdlib.h>

#include "base/net/bytes.h"
#include "tests/fuzz/fuzz.h"
#include "vpl/offload.h"

static void finish(const gpacket_t *packet)
{
    struct pool pool = {0};
    struct packet_list segments = {0};
    uint32_t headers = packet->frame.offload.segment_size ? offload_header_length(packet) : 0;
    uint32_t total = headers;

    offload_segment(packet, &pool, &segments);
    for (gpacket_t *segment; (segment = packet_list_pop(&segments));) {
        if (offload_pending(segment) || segment->data.length > offload_frame_length(packet))
            abort();
        total += segment->data.length - headers;
        pool_release(&pool, segment);
    }
    if (total != packet->data.length)
        abort();
    pool_drain(&pool);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct reader input = reader_of(bytes, MIN(length, PACKET_LENGTH_MAX));
    gpacket_t packet = {0};
    packet.frame.offload.checksum_start = read_u16(&input);
    packet.frame.offload.checksum_offset = read_u16(&input);
    packet.frame.offload.segment_size = read_u16(&input);
    if (input.failed)
        return 0;

    packet.data = (struct gdata){(uint8_t *)input.next, (uint32_t)input.left};
    if (offload_is_sound(&packet))
        finish(&packet);
    packet.frame.offload = (struct offload){0};
    offload_detect(&packet);
    finish(&packet);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    uint8_t seed[] =
        "\x00\x22\x00\x10\x00\x08"
        "\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01\x08\x00"
        "\x45\x00\x00\x3c\x00\x01\x40\x00\x40\x06\x26\xb9\x0a\x00\x00\x01\x0a\x00\x00\x02"
        "\x04\x00\x00\x50\x00\x00\x00\x01\x00\x00\x00\x01\x50\x19\xff\xff\x14\x31\x00\x00"
        "twenty bytes of data";
    add(seed, sizeof seed - 1);
    seed[5] = 0; /* only the checksum is left */
    add(seed, sizeof seed - 1);
}
