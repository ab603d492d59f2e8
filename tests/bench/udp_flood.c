/*
 * The two ends for the kernel router: datagrams that make 64-byte frames, as fast as they go.
 *
 *     udp_flood PORT                        counts them, until they stop
 *     udp_flood PORT ADDRESS MILLISECONDS   sends them
 */
#include "tests/bench/bare.h"

enum { PAYLOAD_LENGTH = FRAME_LENGTH - PAYLOAD_AT };

static void send_until(int fd, struct datagrams *batch, nanos_t end)
{
    datagrams_init(batch, PAYLOAD_LENGTH);
    for (uint64_t sent = 0; clock_now(NULL) < end;) {
        for (unsigned i = 0; i < BATCH_MAX; i++)
            store_be64(batch->bytes[i], sent + i);
        sent += (unsigned)must(sendmmsg(fd, batch->headers, BATCH_MAX, 0), "send");
    }
}

/* Loss and late packets lower the rate, since only those that are whole and in order count. */
static void count_arrivals(int fd, struct datagrams *batch)
{
    uint64_t good = 0, next = 0;
    nanos_t first = 0, last = 1;

    datagrams_init(batch, DATAGRAM_MAX);
    say_ready();
    for (int count; (count = recvmmsg(fd, batch->headers, BATCH_MAX, MSG_WAITFORONE, NULL)) > 0;) {
        last = clock_now(NULL);
        if (!first) {
            first = last;
            give_up_after(fd, 200 * MILLISECOND);
        }
        for (int i = 0; i < count; i++) {
            uint64_t sequence = load_be64(batch->bytes[i]);
            if (batch->headers[i].msg_len == PAYLOAD_LENGTH && sequence >= next) {
                good++;
                next = sequence + 1;
            }
        }
    }
    printf("{\"pps\": %f}\n", (double)good / nanos_to_seconds(last - first));
}

int main(int argc, char **argv)
{
    static struct datagrams batch;
    long port = argument(argc, argv, 1);
    ip4_t peer;

    if (argc == 2)
        count_arrivals(udp_socket(port, 0, 0), &batch);
    else if (ip4_parse(argv[2], &peer, NULL))
        send_until(udp_socket(port, peer, port), &batch,
                   clock_now(NULL) + argument(argc, argv, 3) * MILLISECOND);
    else
        errx(2, "%s is not an address", argv[2]);
    return 0;
}
