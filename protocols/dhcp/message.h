/* A DHCP message (RFC 2131, section 2), with the options that we use. */
#pragma once

#include "base/net/address.h"
#include "packetcore/observe/printer.h"

enum { DHCP_SERVER_PORT = 67, DHCP_CLIENT_PORT = 68 };
enum { BOOTREQUEST = 1, BOOTREPLY = 2 };
enum { DHCP_HOPS_AT = 3, DHCP_GIADDR_AT = 24, DHCP_LENGTH_MAX = 1472 };
#define DHCP_FOREVER UINT32_MAX

enum dhcp_type {
    DHCPDISCOVER = 1,
    DHCPOFFER,
    DHCPREQUEST,
    DHCPDECLINE,
    DHCPACK,
    DHCPNAK,
    DHCPRELEASE,
    DHCPINFORM,
};

struct dhcp_bytes {
    uint8_t length;
    uint8_t bytes[UINT8_MAX];
};

/* An option that is absent is zero. */
struct dhcp_message {
    enum dhcp_type type; /* `op` follows from it */
    uint8_t hops;
    uint32_t xid;
    uint16_t secs;
    bool broadcast; /* the client cannot yet receive anything else */
    ip4_t ciaddr;   /* the address that the client has */
    ip4_t yiaddr;   /* the one that it is given */
    ip4_t giaddr;   /* the relay's */
    struct mac chaddr;

    ip4_t requested_address, server_id, subnet_mask, router, dns;
    uint32_t lease_time, renewal_time, rebinding_time; /* in seconds */
    struct dhcp_bytes client_id, host_name, relay_information;
};

/* False unless it is a sound message about an Ethernet client. */
bool dhcp_read(struct reader bytes, struct dhcp_message *message);
void dhcp_write(struct writer *out, const struct dhcp_message *message);
void dhcp_print(void *context, struct printout *out, struct reader bytes);

/* The usual client identifier: the hardware type, and then the MAC (RFC 2132, 9.14). */
struct dhcp_bytes dhcp_id_of(struct mac mac);

static inline bool dhcp_is_reply(enum dhcp_type type)
{
    return type == DHCPOFFER || type == DHCPACK || type == DHCPNAK;
}
