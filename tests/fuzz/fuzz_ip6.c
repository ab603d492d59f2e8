/*
 * Frames up through IPv6, its extension headers, ICMPv6, ND and MLD, and their printers. The filter
 * denies one port, and no datagram for it may come out, however it is wrapped.
 */
#include "tests/fuzz/frames.h"

enum { DENIED_PORT = 6 };

static void check_filtered(const struct cable *cable)
{
    VECTOR_FOREACH (frame, &cable->frames) {
        struct ip_summary packet;
        struct reader bytes = reader_of(frame->bytes, frame->length);
        read_bytes(&bytes, ETHER_HEADER_LENGTH);
        if (ip_summarise(bytes, FAMILY_IP6, &packet) && !packet.is_later_fragment &&
            packet.protocol == IP_PROTOCOL_UDP)
            require((uint16_t)read_u32(&packet.payload) != DENIED_PORT);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    static const char *const lines[] = {"class add six -dst ( -port 6 )", "filter add deny six",
                                        "route add -gw fe80::2 -dev eth0"};
    struct ip_rig rig = ip6_rig_new();
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
        require(session_run_once(rig.router, lines[i], NULL));
    play_frames(&rig, IP6_MTU_MIN, reader_of(bytes, length));
    check_filtered(rig.right);
    simulation_free(rig.sim);
    return 0;
}

static void append_packet(struct text *seed, uint8_t flags, struct ip6_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    size_t start = seed->length;
    append_frame(seed, frame, ip6_frame_write(frame, MAC_BROADCAST, spec));
    seed->bytes[start] = (char)(MEND_CHECKSUMS | flags);
}

#define ZEROS 0, 0, 0, 0
#define GLOBAL(subnet, host) 0x20, 1, 0xd, 0xb8, 0, subnet, 0, 0, ZEROS, 0, 0, 0, host
#define LOCAL(host) 0xfe, 0x80, 0, 0, ZEROS, ZEROS, 0, 0, 0, host
#define MAC_OPTION(type) type, 1, 2, 0, 0, 0, 0, 7
#define QUOTE 0x60, 0, 0, 0, 0, 8, 17, 64, GLOBAL(1, 1), GLOBAL(9, 9), 0, 1, 0, 7, 0, 8, 0, 0
#define ICMP6(from, to, hops, ...)                              \
    {                                                           \
        from, to, IP6_ICMP, hops, .payload = BYTES(__VA_ARGS__) \
    }

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    struct reader chain = BYTES(60, 0, 5, 2, 0, 0, 1, 0, 43, 0, 0x1e, 1, 7, 0, 0, 0, 44, 0, 4, 0,
                                ZEROS, 17, 0, 0, 0, ZEROS);
    const struct ip6_spec packets[] = {
        {.extensions = chain},
        {.extensions = chain, .payload = BYTES(0, 1, 0, DENIED_PORT, 0, 8, 0, 0)},
        {NULL, LEFT_ADDRESS6, .extensions = chain},
        {.length = 1300},
        {.hop_limit = 1},
        {NULL, "2001:db8:1::7"},
        ICMP6(NULL, "ff02::1", 64, 128, 0, 0, 0, 0, 1, 0, 1, 'a'),
        ICMP6(NULL, LEFT_ADDRESS6, 64, 2, 0, 0, 0, 0, 0, 5, 8, QUOTE),
        ICMP6("fe80::2", "ff02::1", 1, 130, 0, 0, 0, 0, 9, 0, 0, ZEROS, ZEROS, ZEROS, ZEROS, ZEROS),
        ICMP6("fe80::2", "ff02::1", 1, 130, 0, 0, 0, 255, 255, 0, 0, ZEROS, ZEROS, ZEROS, ZEROS,
              ZEROS),
        ICMP6("fe80::2", "ff02::2", 255, 133, 0, 0, 0, ZEROS, MAC_OPTION(1)),
        ICMP6("fe80::2", "ff02::1", 255, 134, 0, 0, 0, 64, 8, 0, 9, 0, 0, 9, 0, 0, 0, 1, 0,
              MAC_OPTION(1), 5, 1, 0, 0, 0, 0, 5, 0, 3, 4, 64, 0xc0, 0, 0, 0, 9, 0, 0, 0, 2, ZEROS,
              GLOBAL(7, 0)),
        ICMP6("fe80::2", "ff02::1:ff00:1", 255, 135, 0, 0, 0, ZEROS, LOCAL(1), MAC_OPTION(1)),
        ICMP6("fe80::2", "fe80::1", 255, 136, 0, 0, 0, 0x60, 0, 0, 0, LOCAL(2), MAC_OPTION(2)),
        ICMP6("fe80::2", "fe80::1", 255, 137, 0, 0, 0, ZEROS, LOCAL(3), GLOBAL(9, 9),
              MAC_OPTION(2)),
    };
    struct text seed = {0};
    for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
        append_packet(&seed, 0, packets[i]);
        append_packet(&seed, BE_A_HOST | WAIT_A_SECOND, packets[i]);
        append_packet(&seed, BE_A_HOST, packets[i]);
        add(seed.bytes, seed.length);
        text_clear(&seed);
    }
    static const uint8_t offsets[] = {32, 1, 17};
    for (size_t i = 0; i < ARRAY_SIZE(offsets); i++)
        append_packet(&seed, 0,
                      (struct ip6_spec){
                          NULL, LEFT_ADDRESS6, .length = 16,
                          .extensions = BYTES(44, 0, 1, 4, ZEROS, 17, 0, 0, offsets[i], ZEROS)});
    add(seed.bytes, seed.length);
    text_free(&seed);
}
