#include "vpl/datagrams.h"

#include <errno.h>
#include <netinet/udp.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    /* No power of two, or the slots' first bytes would all compete for one cache set. */
    SLOT_SIZE = 65536 + 192,
    AREA_SIZE = SLOT_SIZE * DATAGRAM_SLOTS,
    SOCKET_BUFFER = 4 << 20, /* the system grants as much of this as it allows */
};

#define QUIET_TIME (500 * MILLISECOND)

static void prepare_slot(struct datagrams *datagrams, unsigned index)
{
    struct datagram_slot *slot = &datagrams->slots[index];
    slot->buffer = (struct iovec){datagrams->area + index * SLOT_SIZE, PACKET_LENGTH_MAX};
    datagrams->messages[index].msg_hdr = (struct msghdr){.msg_name = &slot->sender,
                                                         .msg_namelen = sizeof slot->sender,
                                                         .msg_iov = &slot->buffer,
                                                         .msg_iovlen = 1,
                                                         .msg_control = slot->control,
                                                         .msg_controllen = sizeof slot->control};
}

bool datagrams_open(struct datagrams *datagrams, int fd, struct error *error)
{
    if (fd < 0)
        return false;
    void *area = mmap(NULL, AREA_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (area == MAP_FAILED) {
        error_set_errno(error, "cannot make room for datagrams");
        close(fd);
        return false;
    }
    madvise(area, AREA_SIZE, MADV_NOHUGEPAGE);
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER}, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER}, sizeof(int));

    datagrams->fd = fd;
    datagrams->area = area;
    for (unsigned i = 0; i < DATAGRAM_SLOTS; i++)
        prepare_slot(datagrams, i);
    return true;
}

void datagrams_close(struct datagrams *datagrams)
{
    if (!datagrams->area)
        return;
    munmap(datagrams->area, AREA_SIZE);
    close(datagrams->fd);
}

bool datagrams_fetch(struct datagrams *datagrams, int flags)
{
    if (datagrams->next < datagrams->count)
        return true;
    for (unsigned i = 0; i < datagrams->count; i++)
        prepare_slot(datagrams, i);

    int count = recvmmsg(datagrams->fd, datagrams->messages, DATAGRAM_SLOTS, flags, NULL);
    datagrams->refused = count < 0 && errno == ECONNREFUSED;
    datagrams->count = (unsigned)MAX(count, 0);
    datagrams->next = 0;
    if (count > 1 || (count == 1 && datagrams->messages[0].msg_len > (unsigned)getpagesize()))
        datagrams->grown = true;
    return count > 0;
}

/* With UDP_GRO a message is a run of datagrams of this length, the last perhaps shorter. */
static size_t datagram_length(const struct mmsghdr *message)
{
    const struct cmsghdr *header = CMSG_FIRSTHDR(&message->msg_hdr);
    int length = 0;
    if (header && header->cmsg_level == SOL_UDP && header->cmsg_type == UDP_GRO)
        memcpy(&length, CMSG_DATA(header), sizeof length);
    return length > 0 ? (size_t)length : message->msg_len;
}

bool datagrams_take(struct datagrams *datagrams, struct reader *bytes, struct sockaddr_in *sender)
{
    if (datagrams->next == datagrams->count)
        return false;
    const struct mmsghdr *message = &datagrams->messages[datagrams->next];
    const struct datagram_slot *slot = &datagrams->slots[datagrams->next];
    size_t length = MIN(datagram_length(message), message->msg_len - datagrams->offset);

    *bytes = reader_of((const uint8_t *)slot->buffer.iov_base + datagrams->offset, length);
    bytes->failed = message->msg_hdr.msg_flags & MSG_TRUNC;
    *sender = slot->sender;
    datagrams->offset += length;
    if (datagrams->offset == message->msg_len) {
        datagrams->offset = 0;
        datagrams->next++;
    }
    return true;
}

void datagrams_discard(struct datagrams *datagrams)
{
    datagrams->next = datagrams->count;
    datagrams->offset = 0;
    /* Enough reads to empty the socket, but bounded in case the peer keeps sending. */
    for (unsigned i = 0; i < SOCKET_BUFFER / 128; i++)
        if (recv(datagrams->fd, datagrams->area, 0, MSG_DONTWAIT) < 0)
            break;
}

short datagrams_await(struct datagrams *datagrams, struct vpl *wire, int other, bool wait)
{
    struct pollfd fds[3] = {
        {.fd = datagrams->fd, .events = atomic_load(&datagrams->full) ? POLLIN | POLLOUT : POLLIN},
        {.fd = other, .events = POLLIN},
    };
    bool sleeps = wait && datagrams->next == datagrams->count;
    nanos_t timeout = datagrams->grown ? QUIET_TIME : NEVER;
    if (datagrams->sleep_max)
        timeout = MIN(timeout, datagrams->sleep_max);
    bool timed_out = !vpl_wait(wire, fds, 2, sleeps ? timeout : 0) && sleeps;

    if (fds[0].revents & POLLOUT)
        atomic_store(&datagrams->full, false);
    if (timed_out && datagrams->grown) {
        madvise(datagrams->area, AREA_SIZE, MADV_DONTNEED);
        datagrams->grown = false;
    }
    return fds[1].revents;
}

int datagrams_send(struct datagrams *datagrams, struct vpl *wire, struct mmsghdr *messages,
                   unsigned count)
{
    int sent = sendmmsg(datagrams->fd, messages, count, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0 && errno == EAGAIN && !atomic_exchange(&datagrams->full, true))
        vpl_interrupt(wire);
    return sent;
}
