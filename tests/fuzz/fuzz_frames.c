/* Frames up through ARP, IP, ICMP, UDP and reassembly, and their printers. */
#include "tests/fuzz/frames.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct ip_rig rig = ip_rig_new();
    play_frames(&rig, 100, reader_of(bytes, length));
    simulation_free(rig.sim);
    return 0;
}

static void append_packet(struct text *seed, struct ip_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    append_frame(seed, frame, ip_frame_write(frame, MAC_BROADCAST, spec));
}

#define UDP_HEADER 0, 1, 0, 7, 0, 8, 0, 0
#define INNER_HEADER(...) 0x45, 0, 0, 28, 0, 0, 0, 0, 9, 17, __VA_ARGS__, 10, 0, 2, 2

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char arp_request[] = "\xff\xff\xff\xff\xff\xff\2\0\0\0\0\7\x08\x06"
                                      "\0\1\x08\0\6\4\0\1"
                                      "\2\0\0\0\0\7\x0a\0\1\7\0\0\0\0\0\0\x0a\0\1\1";
    struct reader options =
        BYTES(7, 7, 4, 0, 0, 0, 0, 68, 12, 5, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 158, 4, 0, 0);
    const struct ip_spec packets[] = {
        {.length = 200, .options = options},
        {.ttl = 1},
        {.destination = IP4(10, 0, 1, 7)},
        {.destination = LEFT_ADDRESS},
        {0, LEFT_ADDRESS, 1, .options = options, .payload = BYTES(8, 0, 0, 0, 0, 1, 0, 1, 'a')},
        {0, LEFT_ADDRESS, 1, .payload = BYTES(13, 0, 0, 0, 0, 1, 0, 1, 1, 2, 3, 4)},
        {0, LEFT_ADDRESS, 1,
         .payload = BYTES(3, 3, 0, 0, 0, 0, 0, 0, INNER_HEADER(0, 0, 10, 0, 1, 1), UDP_HEADER)},
        {0, LEFT_ADDRESS, 1,
         .payload = BYTES(5, 1, 0, 0, 10, 0, 1, 7, INNER_HEADER(0, 0, 10, 0, 1, 1), UDP_HEADER)},
        {0, LEFT_ADDRESS, 4, .payload = BYTES(INNER_HEADER(0x9a, 0xce, 10, 0, 1, 2), UDP_HEADER)},
    };
    struct text seed = {0};
    for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
        append_packet(&seed, packets[i]);
        append_frame(&seed, arp_request, sizeof arp_request - 1);
        add(seed.bytes, seed.length);
        text_clear(&seed);
    }
    static const uint16_t fragments[] = {4, IP_MORE_FRAGMENTS, IP_MORE_FRAGMENTS | 2};
    for (size_t i = 0; i < ARRAY_SIZE(fragments); i++)
        append_packet(&seed,
                      (struct ip_spec){0, LEFT_ADDRESS, .fragment = fragments[i], .length = 16});
    add(seed.bytes, seed.length);
    text_free(&seed);
}
