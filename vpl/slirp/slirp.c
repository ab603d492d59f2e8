/*
 * The slirp wire: a gateway to the outside world that needs no privileges, since libslirp turns
 * the lab's packets into ordinary sockets.
 *
 * libslirp runs on the receiving thread alone. Sending only queues a copy for that thread, so no
 * socket call of libslirp's is ever made on the forwarding path.
 */
#include <pthread.h>

#include "base/net/ip4_header.h"
#include "vpl/slirp/answers.h"
#include "vpl/slirp/dns.h"
#include "vpl/slirp/router.h"

#define DEFAULT_GATEWAY ((struct prefix4){IP4(10, 0, 2, 2), 24})

enum { OUTBOUND_MAX = 256, NETWORK_LENGTH_MAX = 29, DISCARD_ROUNDS_MAX = 1024 };

struct slirp_wire {
    struct vpl wire;
    struct slirp_stack *stack;
    struct slirp_router router;
    struct slirp_answers answers;
    struct slirp_dns *dns;
    bool host_loopback;

    struct pool inbound_pool;
    struct packet_list inbound; /* while any wait here, libslirp is not asked for more */

    pthread_mutex_t sending; /* guards the two below */
    struct pool outbound_pool;
    struct packet_list outbound;
};

static struct prefix4 gateway_of(const struct vpl_config *config)
{
    return config->gateway.address ? config->gateway : DEFAULT_GATEWAY;
}

static void release_all(struct pool *pool, struct packet_list *list)
{
    for (gpacket_t *packet; (packet = packet_list_pop(list));)
        pool_release(pool, packet);
}

static void queue_inbound(void *context, const void *frame, size_t length)
{
    struct slirp_wire *slirp = context;
    gpacket_t *packet = pool_take(&slirp->inbound_pool, length);
    memcpy(packet->data.bytes, frame, length);
    slirp_dns_disguise(slirp->dns, packet);
    slirp_answers_expect(&slirp->answers, packet);
    if (slirp_router_pass(&slirp->router, packet))
        packet_list_push(&slirp->inbound, packet);
    else
        pool_release(&slirp->inbound_pool, packet);
}

/* Returns whether there were any. */
static bool feed_outbound(struct slirp_wire *slirp)
{
    pthread_mutex_lock(&slirp->sending);
    struct packet_list frames = slirp->outbound;
    slirp->outbound = (struct packet_list){0};
    pthread_mutex_unlock(&slirp->sending);
    if (!frames.count)
        return false;

    for (gpacket_t *packet = frames.head; packet; packet = packet->next) {
        slirp_answers_admit(&slirp->answers, packet);
        slirp_router_learn(&slirp->router, reader_of(packet->data.bytes, packet->data.length));
        if (!slirp_dns_take(slirp->dns, packet))
            slirp_stack_input(slirp->stack, packet->data.bytes, packet->data.length);
    }
    pthread_mutex_lock(&slirp->sending);
    release_all(&slirp->outbound_pool, &frames);
    pthread_mutex_unlock(&slirp->sending);
    return true;
}

static void serve(struct slirp_wire *slirp, bool wait)
{
    slirp_stack_poll(slirp->stack, &slirp->wire, slirp_dns_descriptor(slirp->dns),
                     wait ? slirp_dns_timeout(slirp->dns) : 0);
    slirp_dns_serve(slirp->dns);
    slirp_router_answer(&slirp->router, slirp->stack);
}

static void slirp_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    struct slirp_wire *slirp = (struct slirp_wire *)wire;
    if (!slirp->inbound.count) {
        bool fed = feed_outbound(slirp);
        serve(slirp, wait && !fed);
    }
    while (slirp->inbound.count && !batch_is_full(&input->batch)) {
        gpacket_t *packet = packet_list_pop(&slirp->inbound);
        batch_add(&input->batch, pool_copy(pool, packet));
        pool_release(&slirp->inbound_pool, packet);
    }
}

/* libslirp guards the way to the host's loopback through the gateway's address, but not these. */
static bool is_for_host_loopback(const gpacket_t *packet)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    read_bytes(&frame, ETHER_TYPE_AT);
    uint16_t type = read_u16(&frame);
    read_bytes(&frame, IP_DESTINATION_AT);
    ip4_t destination = read_u32(&frame);
    return type == ETHER_TYPE_IP && (ip4_is_loopback(destination) || destination >> 24 == 0);
}

static unsigned slirp_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                           enum drop_reason *outcomes)
{
    struct slirp_wire *slirp = (struct slirp_wire *)wire;
    unsigned done = 0;

    pthread_mutex_lock(&slirp->sending);
    bool was_empty = slirp->outbound.count == 0;
    for (; done < count && slirp->outbound.count < OUTBOUND_MAX; done++) {
        if (!slirp->host_loopback && is_for_host_loopback(packets[done]))
            outcomes[done] = DROP_IP_MARTIAN_DESTINATION;
        else
            packet_list_push(&slirp->outbound, pool_copy(&slirp->outbound_pool, packets[done]));
    }
    pthread_mutex_unlock(&slirp->sending);

    if (was_empty)
        vpl_interrupt(wire);
    return done;
}

static bool slirp_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    struct slirp_wire *slirp = (struct slirp_wire *)wire;
    struct vpl_config settled = *config;
    struct prefix4 gateway = settled.gateway = gateway_of(config);
    pthread_mutex_init(&slirp->sending, NULL);

    if (gateway.length > NETWORK_LENGTH_MAX || gateway.address == prefix4_last(gateway) ||
        gateway.address == prefix4_network(gateway).address)
        return fail(error, "-gateway %s is not a host in a /%d or larger network; try 10.0.2.2/24",
                    PREFIX4_TEXT(gateway), NETWORK_LENGTH_MAX);
    slirp->host_loopback = config->host_loopback;
    slirp->router = (struct slirp_router){.link = gateway, .mac = MAC_BROADCAST};
    slirp_answers_init(&slirp->answers, &settled);
    slirp->dns = slirp_dns_new(slirp_name_server(gateway), gateway, queue_inbound, slirp);
    slirp->stack = slirp_stack_new(&settled, queue_inbound, slirp, error);
    return slirp->stack != NULL;
}

static void discard_queues(struct slirp_wire *slirp)
{
    release_all(&slirp->inbound_pool, &slirp->inbound);
    release_all(&slirp->outbound_pool, &slirp->outbound);
    pool_drain(&slirp->inbound_pool);
    pool_drain(&slirp->outbound_pool);
}

/* Connections outlast a pause, as they would a pulled cable, but waiting datagrams do not. */
static void slirp_resume(struct vpl *wire)
{
    struct slirp_wire *slirp = (struct slirp_wire *)wire;
    for (unsigned round = 0; round < DISCARD_ROUNDS_MAX; round++) {
        discard_queues(slirp);
        serve(slirp, false);
        if (!slirp->inbound.count)
            break;
    }
    vpl_set_carrier(wire, true);
}

static void slirp_close(struct vpl *wire)
{
    struct slirp_wire *slirp = (struct slirp_wire *)wire;
    slirp_stack_free(slirp->stack);
    slirp_dns_free(slirp->dns);
    discard_queues(slirp);
    free(slirp->router.unanswered.items);
    pthread_mutex_destroy(&slirp->sending);
}

static void slirp_describe(const struct vpl_config *config, struct text *options)
{
    text_append(options, "-slirp");
    if (!prefix4_equal(gateway_of(config), DEFAULT_GATEWAY))
        text_printf(options, " -gateway %s", PREFIX4_TEXT(config->gateway));
    if (config->host_loopback)
        text_append(options, " -hostloopback");
    for (size_t i = 0; i < config->forward_count; i++) {
        const struct vpl_forward *forward = &config->forwards[i];
        text_printf(options, " -forward %s:%u:%s:%u", forward->udp ? "udp" : "tcp",
                    forward->host_port, IP4_TEXT(forward->address), forward->port);
    }
}

const struct vpl_driver slirp_driver = {
    .name = "slirp",
    .size = sizeof(struct slirp_wire),
    .open = slirp_open,
    .close = slirp_close,
    .resume = slirp_resume,
    .receive = slirp_receive,
    .send = slirp_send,
    .describe = slirp_describe,
};
