/*
 * What a kind of wire implements. A driver's state is a structure whose first member is a
 * `struct vpl`; vpl.c allocates it zeroed and frees it. The hooks keep the promises of vpl.h.
 */
#pragma once

#include <poll.h>
#include <stdatomic.h>

#include "vpl/vpl.h"

/* Large packets make short batches, so that they are still in the cache when they are sent on. */
enum { VPL_BATCH_BYTES = 256 << 10 };

struct vpl {
    const struct vpl_driver *driver;
    char *options;
    int wakeup; /* an eventfd, which ends vpl_wait */
    bool resumed;
    atomic_bool carrier;
};

struct vpl_driver {
    const char *name;
    size_t size; /* of the driver's state */
    bool carries_offload;
    bool never_waits; /* no thread sleeps on it, so it gets no descriptor */

    /* Leaves the wire paused. When it fails, `close` is called on what it left. */
    bool (*open)(struct vpl *wire, const struct vpl_config *config, struct error *error);
    /* `input` starts empty. With `wait` it may sleep once, normally in vpl_wait. */
    void (*receive)(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait);
    /* Called only with carrier. `outcomes` starts as all DROP_NONE. */
    unsigned (*send)(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                     enum drop_reason *outcomes);

    /* The rest may be NULL. */

    /* Gets a paused wire. */
    void (*close)(struct vpl *wire);
    /* Without this hook a wire has carrier whenever it is not paused. */
    void (*resume)(struct vpl *wire);
    /* Carrier has been cleared already. */
    void (*pause)(struct vpl *wire);
    /*
     * For a driver whose `send` wakes nobody. If the peer sleeps, the first returns true, and the
     * second is then called once, perhaps while another thread sends.
     */
    bool (*promise_wake_up)(struct vpl *wire);
    void (*wake_peer)(struct vpl *wire);
    /* Appends the options of `ifconfig add` that make this wire. */
    void (*describe)(const struct vpl_config *config, struct text *options);
};

extern const struct vpl_driver ring_driver, socket_driver, udp_driver, vxlan_driver, tap_driver,
    slirp_driver;

/* NULL if the description names no wire. */
const struct vpl_driver *vpl_driver_for(const struct vpl_config *config);

/*
 * Sleeps until a descriptor is ready, vpl_interrupt is called, or `timeout` has passed
 * (0 only looks, NEVER has no limit). It uses `fds[count]` too, so leave room for one more.
 * Returns false if the time ran out.
 */
bool vpl_wait(struct vpl *wire, struct pollfd *fds, unsigned count, nanos_t timeout);

/* For the receiving thread, which then returns so that its caller sees the change. */
static inline void vpl_set_carrier(struct vpl *wire, bool carrier)
{
    atomic_store(&wire->carrier, carrier);
}

/* Adds a copy of a frame to a batch that has room, and returns it. */
static inline gpacket_t *vpl_input_copy(struct vpl_input *input, struct pool *pool,
                                        const void *frame, size_t length)
{
    gpacket_t *packet = pool_take(pool, length);
    memcpy(packet->data.bytes, frame, length);
    batch_add(&input->batch, packet);
    return packet;
}

/* Closes a descriptor unless it is negative, and makes it so. */
void close_descriptor(int *fd);
