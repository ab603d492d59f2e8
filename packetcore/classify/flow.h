/* The fields of an IP packet that classes match. */
#pragma once

#include "base/net/ip6.h"
#include "base/net/packet.h"

struct flow {
    struct address source, destination;
    uint16_t source_port, destination_port;
    uint8_t protocol, tos;
    bool has_ports;   /* false for later fragments, and for protocols without ports */
    bool established; /* no header says so: the classifier asks the filter's tracker */
    bool is_fragment;

    /* The rest is for IPv6, where `protocol` is the one that follows the extension headers. */
    bool hides_protocol;    /* or its ports: they lie in another fragment, or too far back */
    bool hides_destination; /* a routing header names another */
    uint8_t link_message;   /* its type, if it is neighbour discovery or MLD; else 0 */
    uint8_t extension_count, extensions[IP6_EXTENSIONS_MAX];
};

bool flow_protocol_has_ports(uint8_t protocol);
/* False if the packet is not IP. Nothing else is checked: that is for IP to do. */
bool flow_read(const gpacket_t *packet, struct flow *flow);

/* Whether the packet is IP, and its sender understands a congestion mark (RFC 3168). */
bool flow_takes_marks(const gpacket_t *packet);
void flow_mark_congestion(gpacket_t *packet);
