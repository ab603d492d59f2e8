/*
 * Hooks, for other protocols that see, change or take IPv4 packets on their way through the node:
 *
 *     input -> NAT_ARRIVING -> PLUGINS_ARRIVING -+-> forward -> PLUGINS_LEAVING -> NAT_LEAVING
 *                                                +-> deliver    send ---^
 *
 * So plug-ins see the addresses of the inside in both directions. All of this needs the core lock.
 */
#pragma once

#include "protocols/ip/datapath/transport.h"

enum hook_place {
    HOOK_NAT_ARRIVING,
    HOOK_PLUGINS_ARRIVING,
    HOOK_PLUGINS_LEAVING, /* from here on `frame` names the interface and the next hop */
    HOOK_NAT_LEAVING,
    HOOK_COUNT,
};

struct ip_hook {
    /*
     * Gets a packet with a sound header. Returns the packet to go on with, or NULL if it has taken
     * it. It keeps the rules of packetcore/dry_run.h.
     */
    gpacket_t *(*take)(void *context, gpacket_t *packet);
    void *context;
    /* May be NULL. Sees each batch that arrives, still unchecked, to prefetch what it will need. */
    void (*prepare)(void *context, const struct batch *batch);
};

/* A zeroed hook clears the place. */
void ip_set_hook(struct ip *ip, enum hook_place place, struct ip_hook hook);

/* Lets a packet that the hook at `place` took go on from there. */
void ip_resume(struct ip *ip, enum hook_place place, gpacket_t *packet);

/* Takes a fragment, and returns the whole packet if that completes it. */
gpacket_t *ip_reassemble(struct ip *ip, gpacket_t *fragment);

/* Gives a packet the node's next identification, so that its fragments mix with no others. */
void ip_renumber(struct ip *ip, gpacket_t *packet);
