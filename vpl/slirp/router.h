/*
 * libslirp has no routing table: it sends ARP requests even for addresses outside its own network.
 * This stands in for a default route, by answering those and sending the frames to the lab's
 * router.
 */
#pragma once

#include "base/memory.h"
#include "base/net/bytes.h"
#include "vpl/slirp/stack.h"

/* It starts zeroed but for `link`; free(unanswered.items) ends it. */
struct slirp_router {
    struct prefix4 link;
    struct mac mac; /* of whoever last sent for another network, else of whoever last sent */
    bool has_routed;
    VECTOR(ip4_t) unanswered;
};

/* Looks at a frame on its way into libslirp. */
void slirp_router_learn(struct slirp_router *router, struct reader frame);
/* Looks at a frame that libslirp emitted, and may change it. False if it goes no further. */
bool slirp_router_pass(struct slirp_router *router, gpacket_t *packet);
/* Answers the requests that slirp_router_pass kept. */
void slirp_router_answer(struct slirp_router *router, struct slirp_stack *stack);
