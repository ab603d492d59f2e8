#include "vpl/slirp/stack.h"

#include <arpa/inet.h>
#include <libslirp.h>

#include "base/memory.h"
#include "base/net/ip4_header.h"
#include "base/system/library.h"

/*
 * libslirp 4.9 renames the calls that take descriptors, for the sake of Windows. The library is
 * found when the program runs, and only the old names are in every version.
 */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

enum {
    DNS_HOST = 3, /* within the gateway's network, as under QEMU */
    FIRST_DHCP_HOST = 15,
    IDLE_MILLISECONDS = 1000, /* what libslirp asks for when it has no timer running */
};

struct slirp_stack {
    LIBRARY_FUNCTION(slirp_new);
    LIBRARY_FUNCTION(slirp_cleanup);
    LIBRARY_FUNCTION(slirp_input);
    LIBRARY_FUNCTION(slirp_pollfds_fill);
    LIBRARY_FUNCTION(slirp_pollfds_poll);
    LIBRARY_FUNCTION(slirp_add_hostfwd);

    Slirp *slirp;
    VECTOR(struct pollfd) fds;
    void (*emit)(void *context, const void *frame, size_t length);
    void *context;
};

static const struct {
    int slirp, poll;
} event_bits[] = {{SLIRP_POLL_IN, POLLIN},
                  {SLIRP_POLL_OUT, POLLOUT},
                  {SLIRP_POLL_PRI, POLLPRI},
                  {SLIRP_POLL_ERR, POLLERR},
                  {SLIRP_POLL_HUP, POLLHUP}};

static int add_descriptor(int fd, int events, void *context)
{
    struct slirp_stack *stack = context;
    int wanted = 0;
    for (size_t i = 0; i < ARRAY_SIZE(event_bits); i++)
        wanted |= events & event_bits[i].slirp ? event_bits[i].poll : 0;
    VECTOR_PUSH(&stack->fds, (struct pollfd){.fd = fd, .events = (short)wanted});
    return (int)stack->fds.count - 1;
}

static int events_of(int index, void *context)
{
    const struct slirp_stack *stack = context;
    int events = 0;
    for (size_t i = 0; i < ARRAY_SIZE(event_bits); i++)
        events |= stack->fds.items[index].revents & event_bits[i].poll ? event_bits[i].slirp : 0;
    return events;
}

void slirp_stack_poll(struct slirp_stack *stack, struct vpl *wire, int other_fd, nanos_t timeout)
{
    uint32_t milliseconds = IDLE_MILLISECONDS;
    stack->fds.count = 0;
    stack->slirp_pollfds_fill(stack->slirp, &milliseconds, add_descriptor, stack);
    add_descriptor(other_fd, SLIRP_POLL_IN, stack);
    unsigned count = (unsigned)stack->fds.count;
    add_descriptor(-1, 0, stack); /* the place that vpl_wait needs */

    if (milliseconds < IDLE_MILLISECONDS)
        timeout = MIN(timeout, milliseconds * MILLISECOND);
    vpl_wait(wire, stack->fds.items, count, timeout);
    stack->slirp_pollfds_poll(stack->slirp, false, events_of, stack);
}

/* Told that poll failed, libslirp leaves its sockets alone and does the rest. */
void slirp_stack_flush(struct slirp_stack *stack)
{
    stack->slirp_pollfds_poll(stack->slirp, true, events_of, stack);
}

/*
 * libslirp 4.7, as GCC 12 compiles it, loses a fragment that belongs before those that it holds,
 * and crashes if the last comes first. So an empty first fragment goes ahead of each later one. It
 * keeps the first place, and is dropped as a duplicate if the real one is there.
 */
static void prepare_for_fragment(struct slirp_stack *stack, struct reader frame)
{
    const uint8_t *ethernet = read_bytes(&frame, ETHER_HEADER_LENGTH);
    const uint8_t *ip = ip_read_header(&frame);
    if (!ip || load_be16(ethernet + ETHER_TYPE_AT) != ETHER_TYPE_IP || !ip_fragment_offset(ip))
        return;
    uint8_t empty[ETHER_HEADER_LENGTH + IP_HEADER_LENGTH + IP_OPTIONS_MAX];
    uint8_t *header = empty + ETHER_HEADER_LENGTH;
    unsigned length = ETHER_HEADER_LENGTH + ip_header_length(ip);
    memcpy(empty, ethernet, length);
    store_be16(header + IP_LENGTH_AT, (uint16_t)ip_header_length(ip));
    store_be16(header + IP_FRAGMENT_AT, IP_MORE_FRAGMENTS);
    ip_seal(header);
    stack->slirp_input(stack->slirp, empty, (int)length);
}

void slirp_stack_input(struct slirp_stack *stack, const void *frame, size_t length)
{
    prepare_for_fragment(stack, reader_of(frame, length));
    stack->slirp_input(stack->slirp, frame, (int)length);
}

static ssize_t send_packet(const void *frame, size_t length, void *context)
{
    const struct slirp_stack *stack = context;
    stack->emit(stack->context, frame, length);
    return (ssize_t)length;
}

static int64_t read_clock(void *context)
{
    (void)context;
    return clock_now(NULL);
}

/* libslirp insists on these three. Each round asks it afresh for what they would announce. */
static void ignore_error(const char *message, void *context)
{
    (void)message, (void)context;
}

static void ignore_descriptor(int fd, void *context)
{
    (void)fd, (void)context;
}

static void ignore_activity(void *context)
{
    (void)context;
}

static struct in_addr internet_address(ip4_t address)
{
    return (struct in_addr){htonl(address)};
}

ip4_t slirp_name_server(struct prefix4 gateway)
{
    ip4_t usual = prefix4_network(gateway).address + DNS_HOST;
    return usual - (gateway.address == usual);
}

static bool start(struct slirp_stack *stack, const struct vpl_config *config, struct error *error)
{
    /* There are no timer callbacks, since only IPv6 uses them. */
    static const SlirpCb callbacks = {
        .send_packet = send_packet,
        .guest_error = ignore_error,
        .clock_get_ns = read_clock,
        .register_poll_fd = ignore_descriptor,
        .unregister_poll_fd = ignore_descriptor,
        .notify = ignore_activity,
    };
    ip4_t gateway = config->gateway.address, network = prefix4_network(config->gateway).address;
    SlirpConfig settings = {
        .version = 1,
        .in_enabled = true,
        .vnetwork = internet_address(network),
        .vnetmask = internet_address(netmask(config->gateway.length)),
        .vhost = internet_address(gateway),
        .vnameserver = internet_address(slirp_name_server(config->gateway)),
        .vdhcp_start = internet_address(network + FIRST_DHCP_HOST),
        .disable_host_loopback = !config->host_loopback,
    };
    stack->slirp = stack->slirp_new(&settings, &callbacks, stack);
    return stack->slirp || fail(error, "libslirp refuses to start");
}

static bool add_forwards(struct slirp_stack *stack, const struct vpl_config *config,
                         struct error *error)
{
    for (size_t i = 0; i < config->forward_count; i++) {
        const struct vpl_forward *forward = &config->forwards[i];
        if (stack->slirp_add_hostfwd(stack->slirp, forward->udp, internet_address(INADDR_LOOPBACK),
                                     forward->host_port, internet_address(forward->address),
                                     forward->port) != 0)
            return fail_errno(error, "cannot forward from %s port %u of 127.0.0.1",
                              forward->udp ? "UDP" : "TCP", forward->host_port);
    }
    return true;
}

struct slirp_stack *slirp_stack_new(const struct vpl_config *config,
                                    void (*emit)(void *context, const void *frame, size_t length),
                                    void *context, struct error *error)
{
    struct slirp_stack *stack = NEW(struct slirp_stack);
    stack->emit = emit;
    stack->context = context;

    static const char *const files[] = {"libslirp.so.0", NULL};
    const struct library_symbol symbols[] = {
        LIBRARY_SYMBOL(stack, slirp_new),
        LIBRARY_SYMBOL(stack, slirp_cleanup),
        LIBRARY_SYMBOL(stack, slirp_input),
        LIBRARY_SYMBOL(stack, slirp_pollfds_fill),
        LIBRARY_SYMBOL(stack, slirp_pollfds_poll),
        LIBRARY_SYMBOL(stack, slirp_add_hostfwd),
        {0},
    };
    if (library_load(files, "libslirp0", symbols, error) && start(stack, config, error) &&
        add_forwards(stack, config, error))
        return stack;
    slirp_stack_free(stack);
    return NULL;
}

void slirp_stack_free(struct slirp_stack *stack)
{
    if (!stack)
        return;
    if (stack->slirp)
        stack->slirp_cleanup(stack->slirp);
    free(stack->fds.items);
    free(stack);
}
