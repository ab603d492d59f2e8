/* What the benchmark's small programs share. Each stops by itself, and at the first failure. */
#pragma once

#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/net/bytes.h"
#include "base/net/packet.h"

enum { DATAGRAM_MAX = 2048, FRAME_LENGTH = 64, PAYLOAD_AT = 42, LIFETIME_SECONDS = 120 };

#define LOOPBACK IP4(127, 0, 0, 1)

static inline int must(int result, const char *what)
{
    if (result < 0)
        err(1, "%s", what);
    return result;
}

static inline long argument(int argc, char **argv, int index)
{
    if (index >= argc)
        errx(2, "argument %d is missing", index);
    return strtol(argv[index], NULL, 0);
}

/* Bound to `port`, and connected unless `peer` is 0. */
static inline int udp_socket(long port, ip4_t peer, long peer_port)
{
    int fd = must(socket(AF_INET, SOCK_DGRAM, 0), "socket"), buffer = 4 << 20;
    struct sockaddr_in local = {AF_INET, htons((uint16_t)port)};
    struct sockaddr_in remote = {AF_INET, htons((uint16_t)peer_port), {htonl(peer)}};

    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
    must(bind(fd, (struct sockaddr *)&local, sizeof local), "bind");
    if (peer)
        must(connect(fd, (struct sockaddr *)&remote, sizeof remote), "connect");
    return fd;
}

static inline void give_up_after(int fd, nanos_t silence)
{
    struct timeval timeout = {silence / SECOND, silence % SECOND / MICROSECOND};
    must(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout), "timeout");
}

static inline void say_ready(void)
{
    alarm(LIFETIME_SECONDS);
    puts("ready");
    fflush(stdout);
}

struct datagrams {
    struct mmsghdr headers[BATCH_MAX];
    struct iovec parts[BATCH_MAX];
    uint8_t bytes[BATCH_MAX][DATAGRAM_MAX];
};

static inline void datagrams_init(struct datagrams *datagrams, size_t length)
{
    for (size_t i = 0; i < BATCH_MAX; i++) {
        datagrams->parts[i] = (struct iovec){datagrams->bytes[i], length};
        datagrams->headers[i].msg_hdr =
            (struct msghdr){.msg_iov = &datagrams->parts[i], .msg_iovlen = 1};
    }
}
