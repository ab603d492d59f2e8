/* What all wires share: choosing the driver, carrier, and a sleep that another thread can end. */
#include "vpl/driver.h"

#include <strings.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text/units.h"

const struct vpl_driver *vpl_driver_for(const struct vpl_config *config)
{
    static const struct vpl_driver *const built_in[] = {
        [VPL_RING] = &ring_driver,   [VPL_SOCKET] = &socket_driver, [VPL_UDP] = &udp_driver,
        [VPL_VXLAN] = &vxlan_driver, [VPL_TAP] = &tap_driver,       [VPL_SLIRP] = &slirp_driver,
    };
    if (config->driver)
        return config->driver;
    return config->kind < ARRAY_SIZE(built_in) ? built_in[config->kind] : NULL;
}

struct vpl *vpl_connect(const struct vpl_config *config, struct error *error)
{
    const struct vpl_driver *driver = vpl_driver_for(config);
    if (!driver) {
        error_set(error, "no wire is given; use -ring, -socket, -dstip, -vxlan, -tap or -slirp");
        return NULL;
    }
    int wakeup = driver->never_waits ? -1 : eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (!driver->never_waits && wakeup < 0) {
        error_set_errno(error, "cannot open a wire");
        return NULL;
    }

    struct vpl *wire = xcalloc(1, driver->size);
    wire->driver = driver;
    wire->wakeup = wakeup;
    if (!driver->open(wire, config, error)) {
        vpl_close(wire);
        return NULL;
    }
    struct text options = {0};
    if (driver->describe)
        driver->describe(config, &options);
    wire->options = xstrdup(text_string(&options));
    text_free(&options);
    return wire;
}

void vpl_close(struct vpl *wire)
{
    if (!wire)
        return;
    vpl_pause(wire);
    if (wire->driver->close)
        wire->driver->close(wire);
    close_descriptor(&wire->wakeup);
    free(wire->options);
    free(wire);
}

void vpl_resume(struct vpl *wire)
{
    if (wire->resumed)
        return;
    wire->resumed = true;
    if (wire->driver->resume)
        wire->driver->resume(wire);
    else
        vpl_set_carrier(wire, true);
}

void vpl_pause(struct vpl *wire)
{
    if (!wire->resumed)
        return;
    wire->resumed = false;
    vpl_set_carrier(wire, false);
    if (wire->driver->pause)
        wire->driver->pause(wire);
}

void vpl_recvfrom(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    input->batch.count = input->malformed = input->from_strangers = 0;
    input->lingered = 0;
    if (likely(wire->resumed))
        wire->driver->receive(wire, pool, input, wait);
    else if (wait)
        vpl_wait(wire, &(struct pollfd){0}, 0, NEVER);
}

bool vpl_peer_needs_waking(const struct vpl *wire)
{
    return wire->driver->promise_wake_up != NULL;
}

void vpl_note_sleeper(struct vpl *wire, struct vpl_sleepers *sleepers)
{
    for (unsigned i = 0; i < sleepers->count; i++)
        if (sleepers->wires[i] == wire)
            return;
    if (!vpl_peer_needs_waking(wire) || !wire->driver->promise_wake_up(wire))
        return;
    if (sleepers->count < ARRAY_SIZE(sleepers->wires))
        sleepers->wires[sleepers->count++] = wire;
    else
        wire->driver->wake_peer(wire);
}

unsigned vpl_sendto(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                    enum drop_reason *outcomes, struct vpl_sleepers *sleepers)
{
    bool carrier = vpl_carrier(wire);
    for (unsigned i = 0; i < count; i++)
        outcomes[i] = carrier ? DROP_NONE : DROP_WIRE_NO_PEER;
    if (!carrier || !count)
        return count;
    unsigned taken = wire->driver->send(wire, packets, count, outcomes);
    if (sleepers)
        vpl_note_sleeper(wire, sleepers);
    return taken;
}

void vpl_wake_sleepers(struct vpl_sleepers *sleepers)
{
    for (unsigned i = 0; i < sleepers->count; i++)
        sleepers->wires[i]->driver->wake_peer(sleepers->wires[i]);
    sleepers->count = 0;
}

bool vpl_wait(struct vpl *wire, struct pollfd *fds, unsigned count, nanos_t timeout)
{
    struct timespec limit = nanos_to_timespec(timeout);
    /* A call that does not wait leaves the wake-up pending, for the next call that does. */
    fds[count] = (struct pollfd){.fd = timeout ? wire->wakeup : -1, .events = POLLIN};
    for (unsigned i = 0; i < count; i++)
        fds[i].revents = 0;

    eventfd_t wakes;
    int ready = ppoll(fds, count + 1, timeout == NEVER ? NULL : &limit, NULL);
    if (fds[count].revents)
        eventfd_read(wire->wakeup, &wakes);
    return ready != 0;
}

void vpl_interrupt(struct vpl *wire)
{
    eventfd_write(wire->wakeup, 1);
}

void close_descriptor(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

bool vpl_carrier(const struct vpl *wire)
{
    return atomic_load(&wire->carrier);
}

bool vpl_carries_offload(const struct vpl *wire)
{
    return wire->driver->carries_offload;
}

const char *vpl_kind_name(const struct vpl *wire)
{
    return wire->driver->name;
}

const char *vpl_options(const struct vpl *wire)
{
    return wire->options;
}

static bool port_parse(const char *string, uint16_t *port, struct error *error)
{
    int64_t number;
    if (!number_parse(string, 1, UINT16_MAX, &number, error))
        return false;
    *port = (uint16_t)number;
    return true;
}

static bool forward_parse_fields(char *rest, struct vpl_forward *forward, struct error *error)
{
    const char *protocol = strsep(&rest, ":");
    const char *host_port = strsep(&rest, ":");
    const char *address = strsep(&rest, ":");
    const char *port = strsep(&rest, ":");

    forward->udp = strcasecmp(protocol, "udp") == 0;
    if (!port || rest || (!forward->udp && strcasecmp(protocol, "tcp") != 0))
        return fail(error, "write tcp|udp:HOSTPORT:IP:PORT, such as tcp:8080:10.0.2.15:80");
    return port_parse(host_port, &forward->host_port, error) &&
           ip4_parse(address, &forward->address, error) && port_parse(port, &forward->port, error);
}

bool vpl_forward_parse(const char *string, struct vpl_forward *forward, struct error *error)
{
    char *fields = xstrdup(string);
    bool parsed = forward_parse_fields(fields, forward, error);
    free(fields);
    if (!parsed)
        error_prefix(error, "bad port forward '%s'", string);
    return parsed;
}

bool vpl_confinement_allows(const struct confinement *confinement, const struct vpl_config *config,
                            struct error *error)
{
    switch (config->kind) {
    case VPL_NONE:
        return true;
    case VPL_RING:
    case VPL_SOCKET:
        return confinement_allows_socket(confinement, config->path, error);
    case VPL_TAP:
        return confinement_allows_outside(confinement, "open a TAP device", error);
    case VPL_SLIRP:
        return confinement_allows_outside(confinement, "open a wire to the outside world", error);
    default: /* even a port on loopback may be some other program's */
        return confinement_allows_outside(confinement, "open a UDP wire", error);
    }
}
