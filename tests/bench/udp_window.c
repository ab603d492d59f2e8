/*
 * udp_window OUT_PORT PEER_PORT IN_PORT WINDOW MILLISECONDS: keeps WINDOW 64-byte frames in flight
 * from 10.0.1.2 to 10.0.2.2 through a router or a relay. Loss, damage or reordering is a failure.
 */
#include <inttypes.h>

#include "base/net/checksum.h"
#include "packetcore/queueing/histogram.h"
#include "tests/bench/bare.h"

static void write_frame(uint8_t *frame, uint64_t sequence, nanos_t now)
{
    static const uint8_t headers[PAYLOAD_AT] = {
        2,    0, 0, 0,  0, 1,  2, 0, 0,  0,  0, 2, 0x08, 0x00,                    /* Ethernet */
        0x45, 0, 0, 50, 0, 0,  0, 0, 64, 17, 0, 0, 10,   0,    1, 2, 10, 0, 2, 2, /* IP */
        0,    9, 0, 9,  0, 30, 0, 0,                                              /* UDP */
    };
    memcpy(frame, headers, sizeof headers);
    store_be16(frame + 24, checksum(frame + ETHER_HEADER_LENGTH, 20));
    store_be64(frame + PAYLOAD_AT, sequence);
    store_be64(frame + PAYLOAD_AT + 8, (uint64_t)now);
    store_be16(frame + FRAME_LENGTH - 2,
               checksum(frame + PAYLOAD_AT, FRAME_LENGTH - PAYLOAD_AT - 2));
}

static bool is_whole(const uint8_t *frame, size_t length)
{
    return length == FRAME_LENGTH && checksum(frame + ETHER_HEADER_LENGTH, 20) == 0 &&
           checksum(frame + PAYLOAD_AT, FRAME_LENGTH - PAYLOAD_AT) == 0;
}

int main(int argc, char **argv)
{
    static struct datagrams outgoing, incoming;
    int out = udp_socket(argument(argc, argv, 1), LOOPBACK, argument(argc, argv, 2));
    int in = udp_socket(argument(argc, argv, 3), 0, 0);
    uint64_t window = (uint64_t)argument(argc, argv, 4), sent = 0, received = 0;
    nanos_t start = clock_now(NULL), end = start + argument(argc, argv, 5) * MILLISECOND;
    struct histogram delays = {0};

    datagrams_init(&outgoing, FRAME_LENGTH);
    datagrams_init(&incoming, DATAGRAM_MAX);
    give_up_after(in, 2 * SECOND);
    for (nanos_t now = start; now < end || received < sent;) {
        while (now < end && sent - received < window) {
            unsigned count = (unsigned)MIN(window - (sent - received), BATCH_MAX);
            for (unsigned i = 0; i < count; i++)
                write_frame(outgoing.bytes[i], sent + i, now);
            sent += (unsigned)must(sendmmsg(out, outgoing.headers, count, 0), "send");
        }
        int count = must(recvmmsg(in, incoming.headers, BATCH_MAX, MSG_WAITFORONE, NULL), "lost");
        now = clock_now(NULL);
        for (int i = 0; i < count; i++) {
            const uint8_t *frame = incoming.bytes[i];
            if (load_be16(frame + ETHER_TYPE_AT) == ETHER_TYPE_ARP)
                continue;
            if (!is_whole(frame, incoming.headers[i].msg_len) ||
                load_be64(frame + PAYLOAD_AT) != received++)
                errx(1, "frame %" PRIu64 " is lost, damaged or out of order", received);
            histogram_add(&delays, now - (nanos_t)load_be64(frame + PAYLOAD_AT + 8), 1);
        }
    }
    printf("{\"pps\": %f, \"delay_ns\": %" PRId64 "}\n",
           (double)received / nanos_to_seconds(clock_now(NULL) - start),
           histogram_percentile(&delays, 0.5));
    return 0;
}
