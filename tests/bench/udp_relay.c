/*
 * udp_relay IN_PORT OUT_PORT PEER_PORT: the least that a router on UDP wires could do. Like ours,
 * it sends a run of frames of one length as one packet (UDP_SEGMENT).
 */
#include <netinet/udp.h>

#include "tests/bench/bare.h"

static void send_run(int out, struct iovec *frames, size_t count)
{
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(uint16_t))];
    } control = {{CMSG_LEN(sizeof(uint16_t)), SOL_UDP, UDP_SEGMENT}};
    uint16_t length = (uint16_t)frames->iov_len;
    memcpy(CMSG_DATA(&control.header), &length, sizeof length);
    struct msghdr message = {.msg_iov = frames,
                             .msg_iovlen = count,
                             .msg_control = &control,
                             .msg_controllen = count > 1 ? sizeof control : 0};
    must((int)sendmsg(out, &message, 0), "send");
}

int main(int argc, char **argv)
{
    static struct datagrams batch;
    int in = udp_socket(argument(argc, argv, 1), 0, 0);
    int out = udp_socket(argument(argc, argv, 2), LOOPBACK, argument(argc, argv, 3));

    datagrams_init(&batch, DATAGRAM_MAX);
    say_ready();
    for (;;) {
        int count = must(recvmmsg(in, batch.headers, BATCH_MAX, MSG_WAITFORONE, NULL), "receive");
        for (int first = 0, end; first < count; first = end) {
            unsigned length = batch.headers[first].msg_len;
            for (end = first; end < count && batch.headers[end].msg_len == length; end++)
                batch.parts[end].iov_len = length;
            send_run(out, batch.parts + first, (size_t)(end - first));
        }
        for (int i = 0; i < count; i++)
            batch.parts[i].iov_len = DATAGRAM_MAX;
    }
}
