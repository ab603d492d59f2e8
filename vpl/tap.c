/*
 * The TAP wire: an Ethernet device of the Linux kernel, which may be moved to any namespace.
 *
 * Each frame has a virtio header, so the kernel hands over TCP packets of up to 64 KiB without
 * their checksums, and takes them back the same way. If the device is deleted, carrier is lost
 * until someone creates one of that name again.
 */
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <linux/if_tun.h>
#include <linux/virtio_net.h>

#include "base/text/words.h"
#include "vpl/driver.h"
#include "vpl/offload.h"

#define TUN_PATH "/dev/net/tun"
#define REATTACH_INTERVAL (250 * MILLISECOND)

enum { QUEUE_LENGTH_MAX = 65536 };

struct tap {
    struct vpl wire;
    int fd;
    char name[IFNAMSIZ];
    bool drained;     /* the last read found nothing */
    gpacket_t *spare; /* of the largest size, for the next read */
};

/* The kernel's side of the cable. Old kernels cannot show it, which does no harm. */
static void show_carrier(const struct tap *tap, int carrier)
{
    ioctl(tap->fd, TUNSETCARRIER, &carrier);
}

static bool attach(const struct tap *tap)
{
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR};
    memcpy(request.ifr_name, tap->name, sizeof tap->name);
    if (ioctl(tap->fd, TUNSETIFF, &request) != 0 ||
        ioctl(tap->fd, TUNSETVNETHDRSZ, &(int){sizeof(struct virtio_net_hdr)}) != 0)
        return false;
    ioctl(tap->fd, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6);
    return true;
}

static void await_device(struct tap *tap, bool wait)
{
    if (wait)
        vpl_wait(&tap->wire, &(struct pollfd){0}, 0, REATTACH_INTERVAL);
    if (if_nametoindex(tap->name) && attach(tap))
        vpl_set_carrier(&tap->wire, true);
}

static bool read_offload(const struct virtio_net_hdr *header, gpacket_t *packet)
{
    if (header->flags & VIRTIO_NET_HDR_F_NEEDS_CSUM) {
        packet->frame.offload.checksum_start = header->csum_start;
        packet->frame.offload.checksum_offset = header->csum_offset;
    }
    if (header->gso_type != VIRTIO_NET_HDR_GSO_NONE)
        packet->frame.offload.segment_size = header->gso_size;
    return offload_is_sound(packet);
}

/* Returns the length read, or 0 if there was nothing. */
static size_t read_frame(struct tap *tap, struct pool *pool, struct vpl_input *input)
{
    if (!tap->spare)
        tap->spare = pool_take(pool, PACKET_LENGTH_MAX);
    gpacket_t *packet = tap->spare;
    struct virtio_net_hdr header;
    struct iovec parts[] = {{&header, sizeof header}, {packet->data.bytes, PACKET_LENGTH_MAX}};

    ssize_t total = readv(tap->fd, parts, ARRAY_SIZE(parts));
    if (total < (ssize_t)sizeof header) {
        if (total < 0 && errno == EBADFD)
            vpl_set_carrier(&tap->wire, false);
        return 0;
    }
    size_t length = (size_t)total - sizeof header;
    packet->data.length = (uint32_t)length;
    packet->frame.offload = (struct offload){0};

    if (unlikely(length > PACKET_LENGTH_MAX || !read_offload(&header, packet))) {
        input->malformed++;
    } else if (length <= pool_capacity(POOL_SIZE_CLASSES - 2)) {
        batch_add(&input->batch, pool_copy(pool, packet));
    } else {
        batch_add(&input->batch, packet);
        tap->spare = NULL;
    }
    return (size_t)total;
}

static void tap_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    struct tap *tap = (struct tap *)wire;
    if (unlikely(!vpl_carrier(wire))) {
        await_device(tap, wait);
        return;
    }
    if (wait && tap->drained) {
        struct pollfd fds[2] = {{.fd = tap->fd, .events = POLLIN}};
        vpl_wait(wire, fds, 1, NEVER);
        if (!fds[0].revents)
            return;
    }

    size_t bytes = 0, length = 1;
    for (unsigned i = 0; i < BATCH_MAX && bytes < VPL_BATCH_BYTES && length; i++) {
        length = read_frame(tap, pool, input);
        bytes += length;
    }
    tap->drained = length == 0;
}

static struct virtio_net_hdr offload_header(const gpacket_t *packet)
{
    const struct offload *offload = &packet->frame.offload;
    struct virtio_net_hdr header = {0};
    if (offload_pending(packet)) {
        header.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM;
        header.csum_start = offload->checksum_start;
        header.csum_offset = offload->checksum_offset;
    }
    if (offload->segment_size) {
        header.gso_type =
            offload_is_ip6(packet) ? VIRTIO_NET_HDR_GSO_TCPV6 : VIRTIO_NET_HDR_GSO_TCPV4;
        header.gso_size = offload->segment_size;
        header.hdr_len = (uint16_t)offload_header_length(packet);
    }
    return header;
}

/* The kernel takes each frame at once, so this wire is never full. */
static unsigned tap_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                         enum drop_reason *outcomes)
{
    const struct tap *tap = (struct tap *)wire;
    for (unsigned i = 0; i < count; i++) {
        struct virtio_net_hdr header = offload_header(packets[i]);
        struct iovec parts[] = {{&header, sizeof header},
                                {packets[i]->data.bytes, packets[i]->data.length}};
        if (writev(tap->fd, parts, ARRAY_SIZE(parts)) >= 0)
            continue;
        bool down_or_gone = errno == EIO || errno == EBADFD;
        outcomes[i] = down_or_gone ? DROP_WIRE_NO_PEER : DROP_WIRE_SEND_FAILED;
    }
    return count;
}

static bool explain_refusal(const char *name, struct error *error)
{
    switch (errno) {
    case EPERM:
        return fail(error,
                    "this user may not open the TAP device %s; create it first with "
                    "'sudo ip tuntap add %s mode tap user $USER'",
                    name, name);
    case EBUSY:
        return fail(error, "another program is attached to %s; choose another name", name);
    case EINVAL:
        return fail(error, "%s is a device of another kind; choose another name", name);
    default:
        return fail_errno(error, "cannot open the TAP device %s", name);
    }
}

static bool tap_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    struct tap *tap = (struct tap *)wire;
    const char *name = config->path;
    tap->fd = -1;
    if (!name[0] || strpbrk(name, "%/: \t") || !string_copy(tap->name, sizeof tap->name, name))
        return fail(error, "'%s' is no name for a device; use up to %d letters and digits", name,
                    IFNAMSIZ - 1);

    tap->fd = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tap->fd < 0)
        return fail_errno(error, "a TAP wire needs " TUN_PATH);
    if (!attach(tap))
        return explain_refusal(name, error);
    show_carrier(tap, false);
    return true;
}

static void tap_resume(struct vpl *wire)
{
    const struct tap *tap = (struct tap *)wire;
    struct virtio_net_hdr header;
    for (unsigned i = 0; i < QUEUE_LENGTH_MAX; i++)
        if (read(tap->fd, &header, sizeof header) < 0) /* a short read discards the rest */
            break;
    show_carrier(tap, true);
    vpl_set_carrier(wire, ioctl(tap->fd, TUNGETIFF, &(struct ifreq){0}) == 0);
}

static void tap_pause(struct vpl *wire)
{
    struct tap *tap = (struct tap *)wire;
    struct pool pool = {0};
    show_carrier(tap, false);
    if (tap->spare)
        pool_release(&pool, tap->spare);
    pool_drain(&pool);
    tap->spare = NULL;
}

static void tap_close(struct vpl *wire)
{
    struct tap *tap = (struct tap *)wire;
    if (tap->fd < 0)
        return;
    /* A persistent device keeps these, and its next user may know nothing of offloads. */
    ioctl(tap->fd, TUNSETOFFLOAD, 0);
    close(tap->fd);
}

static void tap_describe(const struct vpl_config *config, struct text *options)
{
    text_append(options, "-tap ");
    words_append_quoted(options, config->path);
}

const struct vpl_driver tap_driver = {
    .name = "tap",
    .size = sizeof(struct tap),
    .carries_offload = true,
    .open = tap_open,
    .close = tap_close,
    .resume = tap_resume,
    .pause = tap_pause,
    .receive = tap_receive,
    .send = tap_send,
    .describe = tap_describe,
};
