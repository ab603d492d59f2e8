/*
 * Frames as datagrams, many to a system call: what the UDP and socket wires share.
 *
 * A datagram's length is unknown until it is read, so each lands in a slot that holds the longest
 * and is copied from there. A slot's pages cost nothing until they are written, and are given back
 * when the wire falls quiet.
 */
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "base/net/bytes.h"
#include "vpl/driver.h"

enum { DATAGRAM_SLOTS = 32 };

struct datagram_slot {
    struct iovec buffer;
    struct sockaddr_in sender;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

struct datagrams {
    int fd;
    atomic_bool full; /* a send found no room, so the receiving thread watches for some */

    nanos_t sleep_max; /* of datagrams_await; 0 for no limit */
    bool refused;      /* the last fetch learned that nobody listens at the peer's port */

    uint8_t *area;
    bool grown;           /* more than the first page of `area` is in use */
    unsigned count, next; /* of the messages last received */
    size_t offset;        /* into the next message, which may be several datagrams in a row */
    struct mmsghdr messages[DATAGRAM_SLOTS];
    struct datagram_slot slots[DATAGRAM_SLOTS];
};

/* Takes over the socket. Passes on the failure of whatever made it, if that is -1. */
bool datagrams_open(struct datagrams *datagrams, int fd, struct error *error);
void datagrams_close(struct datagrams *datagrams);

/* Whether there are datagrams to take, after asking the socket with these flags if need be. */
bool datagrams_fetch(struct datagrams *datagrams, int flags);
/* The next that was fetched. `sender` means something on an IP socket only. */
bool datagrams_take(struct datagrams *datagrams, struct reader *bytes, struct sockaddr_in *sender);
void datagrams_discard(struct datagrams *datagrams);

/* vpl_wait for datagrams, for room after a full send, or for `other`, whose events it returns. */
short datagrams_await(struct datagrams *datagrams, struct vpl *wire, int other, bool wait);

/* sendmmsg that never blocks. With EAGAIN it has the receiving thread watch for room. */
int datagrams_send(struct datagrams *datagrams, struct vpl *wire, struct mmsghdr *messages,
                   unsigned count);
