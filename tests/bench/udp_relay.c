/* udp_relay IN_PORT OUT_PORT PEER_PORT: the least that a router on UDP wires could do. */
#include "tests/bench/bare.h"

int main(int argc, char **argv)
{
    static struct datagrams batch;
    int in = udp_socket(argument(argc, argv, 1), 0, 0);
    int out = udp_socket(argument(argc, argv, 2), LOOPBACK, argument(argc, argv, 3));

    datagrams_init(&batch, DATAGRAM_MAX);
    say_ready();
    for (;;) {
        int count = must(recvmmsg(in, batch.headers, BATCH_MAX, MSG_WAITFORONE, NULL), "receive");
        for (int i = 0; i < count; i++)
            batch.parts[i].iov_len = batch.headers[i].msg_len;
        must(sendmmsg(out, batch.headers, (unsigned)count, 0), "send");
        for (int i = 0; i < count; i++)
            batch.parts[i].iov_len = DATAGRAM_MAX;
    }
}
