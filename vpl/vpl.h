/*
 * The virtual physical layer: one interface to every kind of wire. A wire carries Ethernet frames
 * in batches, reports carrier, and finds its peer again by itself.
 *
 * One thread receives and, at the same time, one other may send. Sending never blocks.
 */
#pragma once

#include "base/command/confinement.h"
#include "base/net/drop.h"
#include "base/net/pool.h"

enum vpl_kind {
    VPL_NONE, /* a loopback interface */
    VPL_RING,
    VPL_SOCKET,
    VPL_UDP,
    VPL_VXLAN,
    VPL_TAP,
    VPL_SLIRP,
    VPL_IP_UDP, /* bare IP packets in UDP, as .lnx networks have them */
};

enum { VPL_FORWARDS_MAX = 32 };

struct vpl_forward {
    bool udp;
    uint16_t host_port;
    ip4_t address;
    uint16_t port;
};

/* A wire's description. Its strings and arrays belong to the caller: vpl_connect copies them. */
struct vpl_config {
    enum vpl_kind kind;
    const char *path; /* ring and socket; the device's name for TAP */

    ip4_t remote_address; /* UDP and VXLAN */
    uint16_t remote_port, local_port;
    uint32_t vni;
    bool keepalive; /* UDP; see keepalive.h */
    uint64_t remote_key, local_key;

    struct prefix4 gateway; /* slirp: its own address and network; zero for 10.0.2.2/24 */
    bool host_loopback;
    const struct vpl_forward *forwards;
    size_t forward_count;

    /* Instead of a built-in driver for `kind`: .lnx wires and tests bring their own. */
    const struct vpl_driver *driver;
    const void *driver_config;
};

struct vpl;

/* What one call of vpl_recvfrom brought. */
struct vpl_input {
    struct batch batch;
    /* What arrived but was no frame from the peer. These count as received and as dropped. */
    unsigned malformed, from_strangers;
    nanos_t lingered; /* the time spent looking for it, in place of sleeping */
};

/*
 * Wires whose peers sleep with frames to read. A thread that wakes another may lose the processor
 * to it, so a sender gathers them here and wakes them once it holds no lock. Those that do not fit
 * are woken at once. It starts zeroed.
 */
struct vpl_sleepers {
    struct vpl *wires[8];
    unsigned count;
};

/* The wire starts paused. A missing peer is no error, only a lack of carrier. */
struct vpl *vpl_connect(const struct vpl_config *config, struct error *error);
void vpl_close(struct vpl *wire);

/*
 * A paused wire shows its peer no carrier, where the medium can, and what arrives meanwhile is
 * never delivered. Nobody may be receiving or sending during either call.
 */
void vpl_resume(struct vpl *wire);
void vpl_pause(struct vpl *wire);

/*
 * Takes the frames that have arrived. With `wait` it sleeps until there are some, and returns
 * early, perhaps with none, when carrier changes, a full wire has room again, or vpl_interrupt is
 * called.
 */
void vpl_recvfrom(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait);
/* Makes the current or the next waiting vpl_recvfrom return. Any thread may call it. */
void vpl_interrupt(struct vpl *wire);

/*
 * Copies packets onto the wire in order, and returns how many it dealt with. It sets `outcomes`
 * for those: DROP_NONE, or why the packet is lost. Fewer than `count`, which is at most BATCH_MAX,
 * means that the wire is full. The packets remain the caller's.
 */
unsigned vpl_sendto(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                    enum drop_reason *outcomes, struct vpl_sleepers *sleepers);
/* Whether the peer notices what is sent only once it is woken. `sleepers` may then be NULL above.
 */
bool vpl_peer_needs_waking(const struct vpl *wire);
/* Makes up for that. */
void vpl_note_sleeper(struct vpl *wire, struct vpl_sleepers *sleepers);
/* Must follow soon, since until then those wires can neither lose carrier nor pause. */
void vpl_wake_sleepers(struct vpl_sleepers *sleepers);

/* Any thread may ask. */
bool vpl_carrier(const struct vpl *wire);
/* Whether packets may be sent with their `frame.offload` work undone. */
bool vpl_carries_offload(const struct vpl *wire);

/* "ring", "udp" and so on. */
const char *vpl_kind_name(const struct vpl *wire);
/* The options of `ifconfig add` that make this wire, such as "-ring /tmp/a". */
const char *vpl_options(const struct vpl *wire);

/* tcp|udp:HOSTPORT:IP:PORT */
bool vpl_forward_parse(const char *string, struct vpl_forward *forward, struct error *error);
/* Refuses a wire that leads out of the lab. */
bool vpl_confinement_allows(const struct confinement *confinement, const struct vpl_config *config,
                            struct error *error);
