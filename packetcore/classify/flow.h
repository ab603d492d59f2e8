/* The fields of an IPv4 packet that classes match. */
#pragma once

#include "base/net/bytes.h"
#include "base/net/ip4.h"
#include "base/net/packet.h"

/* The little that rules and queues know of an IPv4 header. */
enum { FLOW_TOS_AT = 1, FLOW_CHECKSUM_AT = 10, FLOW_HEADER_LENGTH = 20, ECN_MASK = 3 };

struct flow {
    ip4_t source, destination;
    uint16_t source_port, destination_port;
    uint8_t protocol, tos;
    bool has_ports;   /* false for later fragments, and for protocols without ports */
    bool established; /* no header says so: the classifier asks the filter's tracker */
};

/* The packet's IPv4 header, after a VLAN tag if need be; NULL unless its fixed part is there. */
uint8_t *flow_ip_header(const gpacket_t *packet);
bool flow_protocol_has_ports(uint8_t protocol);
/* False if the packet is not IPv4. Nothing else is checked: that is for IP to do. */
bool flow_read(const gpacket_t *packet, struct flow *flow);
