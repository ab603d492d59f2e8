#include "protocols/lnx/wire.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include "base/net/bytes.h"
#include "vpl/driver.h"

/* Bounds the time that a neighbour which never stops sending can keep `resume` busy. */
enum { STALE_DATAGRAMS_MAX = 4096 };

struct lnx_wire {
    struct vpl vpl;
    int fd;
    struct mac mac;
    VECTOR(struct lnx_neighbour) neighbours;
};

static struct lnx_wire *wire_of(struct vpl *vpl)
{
    return CONTAINER_OF(vpl, struct lnx_wire, vpl);
}

struct mac lnx_mac(ip4_t address)
{
    struct mac mac = {{0x02, 0x00}}; /* locally administered */
    store_be32(mac.bytes + 2, address);
    return mac;
}

static struct sockaddr_in socket_address(struct endpoint endpoint)
{
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons(endpoint.port),
                                .sin_addr = {htonl(endpoint.address)}};
}

static bool open_wire(struct vpl *vpl, const struct vpl_config *config, struct error *error)
{
    struct lnx_wire *wire = wire_of(vpl);
    const struct lnx_wire_config *lnx = config->driver_config;
    wire->mac = lnx_mac(lnx->interface->address.address);
    VECTOR_FOREACH (neighbour, &lnx->file->neighbours)
        if (strcmp(neighbour->via, lnx->interface->name) == 0)
            VECTOR_PUSH(&wire->neighbours, *neighbour);

    struct sockaddr_in local = socket_address(lnx->interface->udp);
    wire->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (wire->fd < 0 || bind(wire->fd, (struct sockaddr *)&local, sizeof local) != 0)
        return fail_errno(error, "cannot listen on UDP %s",
                          endpoint_word(lnx->interface->udp).text);
    return true;
}

static void close_wire(struct vpl *vpl)
{
    close_descriptor(&wire_of(vpl)->fd);
    free(wire_of(vpl)->neighbours.items);
}

/* What arrived while the interface was down must not be delivered now. */
static void resume(struct vpl *vpl)
{
    for (unsigned i = 0; i < STALE_DATAGRAMS_MAX && recv(wire_of(vpl)->fd, NULL, 0, 0) >= 0; i++)
        continue;
    vpl_set_carrier(vpl, true);
}

/* A sender may use any UDP port, so there is no telling which neighbour it was. */
static void take_datagrams(struct lnx_wire *wire, struct pool *pool, struct vpl_input *input)
{
    uint8_t frame[ETHER_HEADER_LENGTH + MTU_MAX];
    mac_store(frame + ETHER_DESTINATION_AT, wire->mac);
    mac_store(frame + ETHER_SOURCE_AT, lnx_mac(0));
    store_be16(frame + ETHER_TYPE_AT, ETHER_TYPE_IP);

    for (unsigned i = 0; i < BATCH_MAX; i++) {
        ssize_t length = recv(wire->fd, frame + ETHER_HEADER_LENGTH, MTU_MAX, MSG_TRUNC);
        if (length < 0)
            return;
        if (length > MTU_MAX)
            input->malformed++;
        else
            vpl_input_copy(input, pool, frame, ETHER_HEADER_LENGTH + (size_t)length);
    }
}

static void receive(struct vpl *vpl, struct pool *pool, struct vpl_input *input, bool wait)
{
    struct lnx_wire *wire = wire_of(vpl);
    struct pollfd fds[2] = {{.fd = wire->fd, .events = POLLIN}};
    if (wait)
        vpl_wait(vpl, fds, 1, NEVER);
    take_datagrams(wire, pool, input);
}

static enum drop_reason send_frame(const struct lnx_wire *wire, const gpacket_t *packet)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    struct mac destination;
    read_into(&frame, &destination, sizeof destination);
    read_bytes(&frame, sizeof(struct mac));
    uint16_t type = read_u16(&frame);
    /* ARP asks only about strangers, and itself counts the packets that it then gives up on. */
    if (type == ETHER_TYPE_ARP)
        return DROP_NONE;
    if (type != ETHER_TYPE_IP)
        return DROP_ETHER_UNKNOWN_TYPE;

    enum drop_reason outcome = DROP_WIRE_NO_PEER;
    VECTOR_FOREACH (neighbour, &wire->neighbours) {
        if (!mac_is_group(destination) && !mac_equal(destination, lnx_mac(neighbour->address)))
            continue;
        struct sockaddr_in to = socket_address(neighbour->udp);
        ssize_t sent =
            sendto(wire->fd, frame.next, frame.left, 0, (struct sockaddr *)&to, sizeof to);
        outcome = sent < 0 ? DROP_WIRE_SEND_FAILED : DROP_NONE;
    }
    return outcome;
}

static unsigned send_frames(struct vpl *vpl, gpacket_t *const *packets, unsigned count,
                            enum drop_reason *outcomes)
{
    for (unsigned i = 0; i < count; i++)
        outcomes[i] = send_frame(wire_of(vpl), packets[i]);
    return count;
}

const struct vpl_driver lnx_driver = {
    .name = "lnx",
    .size = sizeof(struct lnx_wire),
    .open = open_wire,
    .receive = receive,
    .send = send_frames,
    .close = close_wire,
    .resume = resume,
};
