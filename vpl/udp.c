/*
 * The UDP wire, one Ethernet frame to a datagram, and VXLAN (RFC 7348), which puts eight bytes in
 * front. The socket is not connected, so an absent peer causes no errors and strangers are counted.
 * UDP knows nothing of its peer, so there is always carrier. A wire with keepalives (keepalive.h)
 * differs in both: its socket is connected, so that the kernel reports a peer whose port is closed.
 *
 * A run of frames of one length crosses the kernel as one packet (UDP_SEGMENT and UDP_GRO). While
 * frames keep coming the thread sleeps in recvmmsg itself, which saves a system call for each; that
 * sleep cannot be interrupted, so it is short, and a quiet wire sleeps in vpl_wait.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <inttypes.h>
#include <netinet/udp.h>

#include "vpl/datagrams.h"
#include "vpl/keepalive.h"
#include "vpl/offload.h"

enum {
    VXLAN_HEADER_LENGTH = 8,
    VXLAN_HAS_VNI = 0x08000000,
    VXLAN_VNI_MAX = 0xffffff,
    UDP_PAYLOAD_MAX = 65507,
    BUSY_SLEEP_MICROSECONDS = 10000,
};

struct udp_wire {
    struct vpl wire;
    struct datagrams datagrams;
    struct sockaddr_in peer;
    bool busy; /* the last look found frames */
    bool vxlan, keeps_alive;
    struct keepalive keepalive;
    uint8_t vxlan_header[VXLAN_HEADER_LENGTH];
    uint32_t run_frame_max; /* the longest frame that may be sent in a run; 0 for none */
};

/* One batch as messages, each of one frame or a run. */
struct outgoing {
    unsigned count;
    struct mmsghdr messages[BATCH_MAX];
    unsigned frames[BATCH_MAX];
    struct iovec parts[2 * BATCH_MAX];
    _Alignas(struct cmsghdr) char controls[BATCH_MAX][CMSG_SPACE(sizeof(uint16_t))];
};

static struct sockaddr_in socket_address(ip4_t address, uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(address)};
}

/* A VXLAN sender picks its source port by flow, so there the VNI stands in for the port. */
static bool is_from_peer(const struct udp_wire *udp, const struct sockaddr_in *sender)
{
    return sender->sin_addr.s_addr == udp->peer.sin_addr.s_addr &&
           (udp->vxlan || sender->sin_port == udp->peer.sin_port);
}

static void take_vxlan(const struct udp_wire *udp, struct reader bytes, struct pool *pool,
                       struct vpl_input *input)
{
    uint32_t flags = read_u32(&bytes);
    uint32_t vni = read_u32(&bytes) >> 8;
    if (bytes.failed || !(flags & VXLAN_HAS_VNI))
        input->malformed++;
    else if (vni != load_be32(udp->vxlan_header + 4) >> 8)
        input->from_strangers++;
    else
        offload_detect(vpl_input_copy(input, pool, bytes.next, bytes.left));
}

static void take_if_alive(struct udp_wire *udp, struct reader bytes, struct pool *pool,
                          struct vpl_input *input)
{
    if (bytes.left == KEEPALIVE_LENGTH) {
        input->from_strangers += !keepalive_receive(&udp->keepalive, bytes);
    } else if (vpl_carrier(&udp->wire)) {
        /* Frames count as well, since a flood of them may crowd out the keepalives. */
        udp->keepalive.silent_beats = 0;
        vpl_input_copy(input, pool, bytes.next, bytes.left);
    } else {
        input->from_strangers++;
    }
}

static void udp_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    struct udp_wire *udp = (struct udp_wire *)wire;
    if (udp->keeps_alive) {
        bool had_carrier = vpl_carrier(wire);
        udp->datagrams.sleep_max = keepalive_beat(&udp->keepalive);
        if (had_carrier != vpl_carrier(wire))
            return;
    }
    bool linger = wait && udp->busy && !atomic_load(&udp->datagrams.full);
    if (!linger)
        datagrams_await(&udp->datagrams, wire, -1, wait);
    udp->busy = datagrams_fetch(&udp->datagrams, linger ? MSG_WAITFORONE : MSG_DONTWAIT);
    if (udp->keeps_alive && udp->datagrams.refused)
        keepalive_lose_peer(&udp->keepalive);

    struct reader bytes;
    struct sockaddr_in sender;
    for (unsigned i = 0; i < BATCH_MAX && datagrams_take(&udp->datagrams, &bytes, &sender); i++) {
        if (unlikely(!is_from_peer(udp, &sender)))
            input->from_strangers++;
        else if (udp->vxlan)
            take_vxlan(udp, bytes, pool, input);
        else if (udp->keeps_alive)
            take_if_alive(udp, bytes, pool, input);
        else
            vpl_input_copy(input, pool, bytes.next, bytes.left);
    }
    /* A keepalive alone is no reason to linger. */
    udp->busy &= !udp->keeps_alive || input->batch.count > 0;
}

/* How many of the packets can go as one message. */
static unsigned run_length(const struct udp_wire *udp, gpacket_t *const *packets, unsigned count)
{
    uint32_t length = packets[0]->data.length;
    unsigned run = 1;
    if (length == 0 || length > udp->run_frame_max)
        return run;
    while (run < count && packets[run]->data.length == length &&
           (run + 1) * length <= UDP_PAYLOAD_MAX)
        run++;
    return run;
}

static void ask_for_segments(struct msghdr *message, char *control, uint16_t length)
{
    message->msg_control = memset(control, 0, CMSG_SPACE(sizeof length));
    message->msg_controllen = CMSG_SPACE(sizeof length);
    struct cmsghdr header = {
        .cmsg_len = CMSG_LEN(sizeof length), .cmsg_level = SOL_UDP, .cmsg_type = UDP_SEGMENT};
    memcpy(control, &header, sizeof header);
    memcpy(control + CMSG_LEN(0), &length, sizeof length);
}

static void compose(struct udp_wire *udp, gpacket_t *const *packets, unsigned count,
                    struct outgoing *out)
{
    struct iovec *part = out->parts;
    out->count = 0;
    for (unsigned at = 0; at < count; out->count++) {
        unsigned run = run_length(udp, packets + at, count - at);
        struct msghdr *message = &out->messages[out->count].msg_hdr;
        *message = (struct msghdr){
            .msg_name = &udp->peer, .msg_namelen = sizeof udp->peer, .msg_iov = part};
        if (run > 1)
            ask_for_segments(message, out->controls[out->count],
                             (uint16_t)packets[at]->data.length);
        if (udp->vxlan)
            *part++ = (struct iovec){udp->vxlan_header, sizeof udp->vxlan_header};
        for (unsigned end = at + run; at < end; at++)
            *part++ = (struct iovec){packets[at]->data.bytes, packets[at]->data.length};
        message->msg_iovlen = (size_t)(part - message->msg_iov);
        out->frames[out->count] = run;
    }
}

static unsigned udp_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                         enum drop_reason *outcomes)
{
    struct udp_wire *udp = (struct udp_wire *)wire;
    struct outgoing out;
    unsigned done = 0;

    while (done < count) {
        compose(udp, packets + done, count - done, &out);
        int sent = datagrams_send(&udp->datagrams, wire, out.messages, out.count);
        for (unsigned i = 0; i < out.count && (int)i < sent; i++)
            done += out.frames[i];
        if (likely(sent > 0))
            continue;
        if (errno == EAGAIN)
            break;
        /* The kernel refuses a run whose datagrams need fragmenting, or whose checksums no device
         * computes. */
        if (out.frames[0] > 1 && (errno == EINVAL || errno == EMSGSIZE || errno == EIO))
            udp->run_frame_max = packets[done]->data.length - 1;
        else
            outcomes[done++] = DROP_WIRE_SEND_FAILED;
    }
    return done;
}

/* A `shared` port may be one that another program of this user holds for the wire. */
static int bind_port(ip4_t address, uint16_t port, bool shared, struct error *error)
{
    struct sockaddr_in local = socket_address(address, port);
    struct timeval busy_sleep = {.tv_usec = BUSY_SLEEP_MICROSECONDS};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &busy_sleep, sizeof busy_sleep) == 0 &&
        (!shared || setsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &(int){1}, sizeof(int)) == 0) &&
        bind(fd, (struct sockaddr *)&local, sizeof local) == 0)
        return fd;

    if (errno == EADDRINUSE)
        error_set(error, "UDP port %u is in use; choose another -srcport", port);
    else if (errno == EACCES)
        error_set(error, "UDP port %u is for root; choose a -srcport from 1024 up", port);
    else
        error_set_errno(error, "cannot use UDP port %u on %s", port, IP4_TEXT(address));
    close_descriptor(&fd);
    return -1;
}

static bool open_socket(struct udp_wire *udp, const struct vpl_config *config, struct error *error)
{
    ip4_t peer = config->remote_address;
    if (peer == 0 || peer == IP4_BROADCAST || ip4_is_multicast(peer))
        return fail(error, "-dstip %s is not one machine; give the peer's address", IP4_TEXT(peer));
    if (peer == INADDR_LOOPBACK && config->remote_port == config->local_port)
        return fail(error, "the wire would send to itself; -srcport and -dstport must differ");

    udp->peer = socket_address(peer, config->remote_port);
    ip4_t local = ip4_is_loopback(peer) ? INADDR_LOOPBACK : INADDR_ANY;
    int fd = bind_port(local, config->local_port, config->local_key != 0, error);
    return datagrams_open(&udp->datagrams, fd, error);
}

static bool start_keepalives(struct udp_wire *udp, const struct vpl_config *config,
                             struct error *error)
{
    udp->keeps_alive = true;
    udp->keepalive =
        (struct keepalive){&udp->wire, udp->datagrams.fd, config->local_key, config->remote_key};
    return connect(udp->datagrams.fd, (struct sockaddr *)&udp->peer, sizeof udp->peer) == 0 ||
           fail_errno(error, "cannot reach %s", IP4_TEXT(config->remote_address));
}

static bool udp_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    struct udp_wire *udp = (struct udp_wire *)wire;
    if (!open_socket(udp, config, error))
        return false;
    setsockopt(udp->datagrams.fd, SOL_UDP, UDP_GRO, &(int){1}, sizeof(int));
    if (setsockopt(udp->datagrams.fd, SOL_UDP, UDP_SEGMENT, &(int){0}, sizeof(int)) == 0)
        udp->run_frame_max = UDP_PAYLOAD_MAX;
    return !config->keepalive || start_keepalives(udp, config, error);
}

/* No runs here: a Linux VXLAN device on the same machine would take one for a single frame. */
static bool vxlan_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    struct udp_wire *udp = (struct udp_wire *)wire;
    if (config->vni > VXLAN_VNI_MAX)
        return fail(error, "a VNI is at most %u", VXLAN_VNI_MAX);
    udp->vxlan = true;
    store_be32(udp->vxlan_header, VXLAN_HAS_VNI);
    store_be32(udp->vxlan_header + 4, config->vni << 8);
    return open_socket(udp, config, error);
}

static void udp_close(struct vpl *wire)
{
    datagrams_close(&((struct udp_wire *)wire)->datagrams);
}

static void udp_resume(struct vpl *wire)
{
    struct udp_wire *udp = (struct udp_wire *)wire;
    datagrams_discard(&udp->datagrams);
    vpl_set_carrier(wire, !udp->keeps_alive);
}

static void udp_pause(struct vpl *wire)
{
    struct udp_wire *udp = (struct udp_wire *)wire;
    if (udp->keeps_alive)
        keepalive_pause(&udp->keepalive);
}

static void udp_describe(const struct vpl_config *config, struct text *options)
{
    if (config->kind == VPL_VXLAN)
        text_printf(options, "-vxlan %u ", config->vni);
    text_printf(options, "-dstip %s -dstport %u -srcport %u", IP4_TEXT(config->remote_address),
                config->remote_port, config->local_port);
    if (config->keepalive)
        text_append(options, " -keepalive");
    if (config->remote_key)
        text_printf(options, " -dstkey %" PRIu64, config->remote_key);
    if (config->local_key)
        text_printf(options, " -srckey %" PRIu64, config->local_key);
}

const struct vpl_driver udp_driver = {
    .name = "udp",
    .size = sizeof(struct udp_wire),
    .open = udp_open,
    .close = udp_close,
    .resume = udp_resume,
    .pause = udp_pause,
    .receive = udp_receive,
    .send = udp_send,
    .describe = udp_describe,
};

const struct vpl_driver vxlan_driver = {
    .name = "vxlan",
    .size = sizeof(struct udp_wire),
    .open = vxlan_open,
    .close = udp_close,
    .resume = udp_resume,
    .receive = udp_receive,
    .send = udp_send,
    .describe = udp_describe,
};
