/* The state of the server, the relay and the clients. */
#pragma once

#include <uthash.h>

#include "packetcore/gnet/gnet.h"
#include "protocols/dhcp/dhcp.h"
#include "protocols/dhcp/message.h"

enum { POOL_SIZE_MAX = 65536, LEASES_MAX = 65536 };
#define LEASE_TIME_DEFAULT (3600 * SECOND)
#define PROBE_TIME (50 * MILLISECOND) /* for the holder of an address to answer ARP */

/* What `dhcp serve` gave. What it left out is zero, and follows from the interface. */
struct dhcp_pool {
    const struct iface *iface;
    struct prefix4 subnet; /* given only for a network behind a relay */
    ip4_t first, last, router, dns;
    nanos_t lease_time;
    ip4_t next;    /* where the search for a free address goes on */
    bool was_full; /* a client has found none */
};

/* A pool as it is at present. */
struct scope {
    struct dhcp_pool *pool;
    struct prefix4 subnet;
    ip4_t first, last, server_id;
};

struct reservation {
    struct mac mac;
    ip4_t address;
};

/* One client on one subnet (section 2.1). It is zeroed first, since it is hashed as bytes. */
struct client_key {
    ip4_t subnet;
    struct dhcp_bytes id;
};

enum lease_state { LEASE_PROBING, LEASE_OFFERED, LEASE_BOUND, LEASE_CONFLICT };

/* It is kept after it expires, so that a client that comes back finds its old address. */
struct lease {
    struct dhcp *dhcp;
    ip4_t address, relay;
    struct client_key key; /* a conflict has no client */
    struct mac mac;
    struct word name;
    enum lease_state state;
    nanos_t expires;
    struct dhcp_message *discover; /* that waits for the probe */
    uint16_t iface;                /* where that came in */
    struct timer probe;
    UT_hash_handle by_address, by_client;
};

struct relay {
    const struct iface *iface;
    ip4_t server;
};

/*
 * Figure 5. INIT and INIT-REBOOT are left at once, unless there is no carrier. CHECKING is the
 * last step of 4.4.1, to which the figure gives no name.
 */
enum client_state { INIT, SELECTING, REQUESTING, REBOOTING, CHECKING, BOUND, RENEWING, REBINDING };

/* What a client has been given; all zero for nothing. */
struct grant {
    struct prefix4 address;
    ip4_t router, dns, server;
};

struct client {
    struct dhcp *dhcp;
    struct iface *iface;
    struct kernel_device *kernel; /* NULL if the lease is for `iface` itself */
    enum client_state state;
    struct dhcp_bytes id; /* chosen once, and sent in every message (section 4.2) */
    uint32_t xid;
    nanos_t began, first_request; /* of this exchange */
    unsigned tries;
    ip4_t offered, offered_by;
    struct dhcp_message ack; /* the last one */

    struct grant grant;
    struct mac server_mac; /* or that of the router towards it */
    nanos_t t2;
    struct timer timer, expiry;
    struct error trouble; /* why the last answer gave no lease; may be empty */
};

/* A UDP port, which is open only while it is needed. */
struct dhcp_port {
    struct dhcp *dhcp;
    uint16_t number;
    struct inbox *inbox;
};

struct dhcp {
    struct node *node;
    struct dhcp_port server_port, client_port;
    VECTOR(struct dhcp_pool) pools;
    VECTOR(struct reservation) reservations;
    VECTOR(struct relay) relays;
    VECTOR(struct client *) clients;
    struct lease *by_address, *by_client;
    struct subscription interfaces;
    struct log_limit warnings;
    uint64_t changes, sent, received, malformed;
};

/* A message that has arrived. */
struct arrival {
    struct dhcp_message message;
    struct reader bytes;
    struct iface *iface;
    struct mac source_mac;
    bool unicast;
};

/* io.c */
bool dhcp_open_port(struct dhcp_port *port, struct error *error);
void dhcp_close_unused_ports(struct dhcp *dhcp);
/* To a server, or to a relay's port 67, by the route table. */
void dhcp_send_routed(struct dhcp *dhcp, ip4_t source, ip4_t destination, struct reader bytes);
/* Straight onto a link, since one of the two ends may have no address. */
void dhcp_send_on_link(struct dhcp *dhcp, struct iface *iface, ip4_t source, ip4_t destination,
                       struct mac mac, struct reader bytes);
/* The last step of a reply, from a server or a relay (section 4.1). */
void dhcp_send_to_client(struct dhcp *dhcp, struct iface *iface, ip4_t source,
                         const struct dhcp_message *reply, struct reader bytes);
/* The message in `buffer`, which has DHCP_LENGTH_MAX bytes. */
struct reader dhcp_encode(const struct dhcp_message *message, uint8_t *buffer);

/* pool.c */
bool pool_scope(struct dhcp_pool *pool, struct scope *scope, struct error *error);
/* The pool whose subnet has this address; or, for 0, that of the interface's own link. */
bool pool_find(struct dhcp *dhcp, const struct iface *iface, ip4_t address, struct scope *scope);
bool pool_may_give(struct dhcp *dhcp, const struct scope *scope, const struct dhcp_message *request,
                   ip4_t address);
/* 0 if the pool is full. */
ip4_t pool_choose(struct dhcp *dhcp, const struct scope *scope, const struct dhcp_message *request);
size_t pool_count_free(struct dhcp *dhcp, const struct scope *scope);
struct lease *lease_at(const struct dhcp *dhcp, ip4_t address);
struct lease *lease_of(const struct dhcp *dhcp, const struct scope *scope,
                       const struct dhcp_message *request);
/* The client's record for this address, in place of any other that either of them had. */
struct lease *lease_assign(struct dhcp *dhcp, const struct scope *scope,
                           const struct dhcp_message *request, ip4_t address);
void lease_mark_conflict(struct lease *lease, nanos_t until);
void lease_free(struct lease *lease);

/* probe.c */
void probe_begin(struct dhcp *dhcp, const struct iface *iface, ip4_t address);
/* After PROBE_TIME: whether somebody has answered, and who. */
bool probe_end(struct dhcp *dhcp, const struct iface *iface, ip4_t address, struct mac *holder);

/* server.c, relay.c and client.c. They return why a message was of no use. */
enum drop_reason server_receive(struct dhcp *dhcp, const struct arrival *arrival);
void server_end_probe(void *context);
bool relay_serves(const struct dhcp *dhcp, const struct iface *iface);
enum drop_reason relay_request(struct dhcp *dhcp, const struct arrival *arrival);
enum drop_reason relay_reply(struct dhcp *dhcp, const struct arrival *arrival);

struct client *client_find(const struct dhcp *dhcp, const struct iface *iface);
/* Takes over `kernel`. */
void client_start(struct dhcp *dhcp, struct iface *iface, struct kernel_device *kernel);
/* Gives the address back. */
void client_release(struct client *client);
void client_free(struct client *client);
void client_discover(struct client *client);
void client_link_changed(struct client *client);
void client_receive(struct client *client, const struct dhcp_message *reply, struct mac source);

/* host.c: makes this the client's grant, and puts it to use. */
bool host_use(struct client *client, const struct grant *grant, struct error *error);
void host_update_default_route(struct dhcp *dhcp);

/* kernel.c */
struct kernel_device *kernel_open(struct dhcp *dhcp, const struct iface *iface, const char *name,
                                  struct error *error);
void kernel_close(struct kernel_device *device);
const char *kernel_name(const struct kernel_device *device);
struct mac kernel_mac(const struct kernel_device *device);
void kernel_send(struct kernel_device *device, ip4_t destination, struct reader bytes);
bool kernel_use(struct kernel_device *device, const struct grant *grant, struct error *error);

/* show.c and config.c */
bool dhcp_run_show(struct call *call);
void dhcp_report_settling(void *state, struct settling *out);
void dhcp_diagnose(void *state, struct diagnosis *diagnosis);
void dhcp_list_config(void *state, struct config *out);

/* Whether an interface can have an address and neighbours. */
static inline bool dhcp_runs_on(const struct iface *iface)
{
    return !iface_is_loopback(iface) && iface->config.port.mode == PORT_ROUTED;
}
