#include "vpl/slirp/router.h"

#include <net/if_arp.h>

#include "base/net/ip4_header.h"

enum { ARP_FRAME_LENGTH = 42 };

/* What libslirp is told, so that it never holds on to a MAC that the router has changed. */
static const struct mac placeholder = {{0x52, 0x55, 0xff, 0xff, 0xff, 0xff}};

void slirp_router_learn(struct slirp_router *router, struct reader frame)
{
    struct mac sender;
    read_bytes(&frame, ETHER_SOURCE_AT);
    read_into(&frame, &sender, sizeof sender);
    uint16_t type = read_u16(&frame);
    if (frame.failed)
        return;

    read_bytes(&frame, IP_SOURCE_AT);
    ip4_t source = read_u32(&frame);
    bool routed = type == ETHER_TYPE_IP && source && !prefix4_contains(router->link, source);
    if (routed || !router->has_routed)
        router->mac = sender;
    router->has_routed |= routed;
}

bool slirp_router_pass(struct slirp_router *router, gpacket_t *packet)
{
    struct reader frame = reader_of(packet->data.bytes, packet->data.length);
    struct mac destination;
    read_into(&frame, &destination, sizeof destination);
    if (mac_equal(destination, placeholder)) {
        mac_store(packet->data.bytes + ETHER_DESTINATION_AT, router->mac);
        return true;
    }

    read_bytes(&frame, sizeof(struct mac));
    uint16_t type = read_u16(&frame);
    read_bytes(&frame, offsetof(struct arphdr, ar_op));
    uint16_t operation = read_u16(&frame);
    read_bytes(&frame, 2 * sizeof(struct mac) + sizeof(ip4_t));
    ip4_t target = read_u32(&frame);
    if (frame.failed || type != ETHER_TYPE_ARP || operation != ARPOP_REQUEST ||
        prefix4_contains(router->link, target))
        return true;
    VECTOR_PUSH(&router->unanswered, target);
    return false;
}

static void answer(const struct slirp_router *router, struct slirp_stack *stack, ip4_t target)
{
    uint8_t bytes[ARP_FRAME_LENGTH];
    struct writer frame = writer_of(bytes, sizeof bytes);
    write_bytes(&frame, &MAC_BROADCAST, sizeof(struct mac));
    write_bytes(&frame, &placeholder, sizeof placeholder);
    write_u16(&frame, ETHER_TYPE_ARP);
    write_u16(&frame, ARPHRD_ETHER);
    write_u16(&frame, ETHER_TYPE_IP);
    write_u8(&frame, sizeof(struct mac));
    write_u8(&frame, sizeof(ip4_t));
    write_u16(&frame, ARPOP_REPLY);
    write_bytes(&frame, &placeholder, sizeof placeholder);
    write_u32(&frame, target);
    write_bytes(&frame, &MAC_BROADCAST, sizeof(struct mac));
    write_u32(&frame, router->link.address);
    slirp_stack_input(stack, bytes, frame.length);
}

/* libslirp remembers only 16 answers, so each is put to use before the next is given. */
void slirp_router_answer(struct slirp_router *router, struct slirp_stack *stack)
{
    while (router->unanswered.count) {
        answer(router, stack, router->unanswered.items[--router->unanswered.count]);
        slirp_stack_flush(stack);
    }
}
