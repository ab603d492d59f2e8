/* The client's states (RFC 2131, 4.4 and figure 5). */
#include "protocols/dhcp/private.h"

#include "base/command/names.h"

/* Section 4.1 suggests 4 s for slow networks, and leaves the choice to the client. */
#define RETRY_FIRST (500 * MILLISECOND)
#define RETRY_LAST (64 * SECOND)
#define RENEWAL_RETRY_MIN (60 * SECOND)   /* 4.4.5 */
#define PAUSE_AFTER_DECLINE (10 * SECOND) /* 3.1, step 5 */

enum { REQUEST_TRIES = 4 };

struct client *client_find(const struct dhcp *dhcp, const struct iface *iface)
{
    VECTOR_FOREACH (client, &dhcp->clients)
        if ((*client)->iface == iface)
            return *client;
    return NULL;
}

static struct mac mac_of(const struct client *client)
{
    return client->kernel ? kernel_mac(client->kernel) : client->iface->config.mac;
}

/* Table 5. */
static struct dhcp_message compose(const struct client *client, enum dhcp_type type)
{
    const struct node *node = client->dhcp->node;
    struct dhcp_message message = {type, .xid = client->xid, .chaddr = mac_of(client),
                                   .client_id = client->id};
    ip4_t address = client->grant.address.address;
    if (type == DHCPRELEASE) {
        message.ciaddr = address;
        message.server_id = client->grant.server;
        return message;
    }
    if (type == DHCPDECLINE) {
        message.requested_address = client->ack.yiaddr;
        message.server_id = client->ack.server_id;
        return message;
    }
    message.secs = (uint16_t)MIN((node_now(node) - client->began) / SECOND, UINT16_MAX);
    message.host_name.length = (uint8_t)strnlen(node->name, sizeof message.host_name.bytes);
    memcpy(message.host_name.bytes, node->name, message.host_name.length);
    if (client->state == RENEWING || client->state == REBINDING) {
        message.ciaddr = address;
    } else {
        message.broadcast = true;
        message.requested_address = client->state == REQUESTING ? client->offered : address;
        message.server_id = client->state == REQUESTING ? client->offered_by : 0;
    }
    return message;
}

static void send_message(struct client *client, enum dhcp_type type)
{
    uint8_t buffer[DHCP_LENGTH_MAX];
    struct dhcp_message message = compose(client, type);
    struct reader bytes = dhcp_encode(&message, buffer);
    bool unicast = client->state == RENEWING || type == DHCPRELEASE;
    ip4_t to = unicast ? client->grant.server : IP4_BROADCAST;
    if (client->kernel)
        kernel_send(client->kernel, to, bytes);
    else if (unicast && type != DHCPRELEASE)
        dhcp_send_routed(client->dhcp, message.ciaddr, to, bytes);
    else if (dhcp_runs_on(client->iface)) /* a release has no time to wait for ARP */
        dhcp_send_on_link(client->dhcp, client->iface, message.ciaddr, to,
                          unicast ? client->server_mac : MAC_BROADCAST, bytes);
}

/* The pause grows with the time spent so far. A random part keeps clients out of step. */
static nanos_t next_try(struct client *client, nanos_t now)
{
    if (client->state == RENEWING || client->state == REBINDING) {
        nanos_t end = client->state == RENEWING ? client->t2 : client->expiry.deadline;
        return MIN(now + MAX((end - now) / 2, RENEWAL_RETRY_MIN), end);
    }
    nanos_t pause = MIN(MAX((now - client->began) / 3, RETRY_FIRST), RETRY_LAST);
    double spread = 0.75 + random_fraction(&client->dhcp->node->random) / 2;
    return now + (nanos_t)((double)pause * spread);
}

static void transmit(struct client *client)
{
    client->tries++;
    send_message(client, client->state == SELECTING ? DHCPDISCOVER : DHCPREQUEST);
    timer_start_at(&client->timer, next_try(client, node_now(client->dhcp->node)));
}

static void enter(struct client *client, enum client_state state)
{
    struct node *node = client->dhcp->node;
    /* The request for an offer belongs to the same exchange as the discovery. */
    if (state != REQUESTING) {
        client->xid = (uint32_t)random_next(&node->random);
        client->began = node_now(node);
    }
    client->first_request = node_now(node);
    client->state = state;
    client->tries = 0;
    transmit(client);
}

/* An address that it has stays in use until it expires or another takes its place. */
void client_discover(struct client *client)
{
    client->state = INIT;
    timer_cancel(&client->timer);
    if (client->iface->running)
        enter(client, SELECTING);
}

/* So that the node's name follows its lease throughout a lab. */
static void note_lease(const struct client *client, ip4_t address)
{
    const struct node *node = client->dhcp->node;
    if (!node->draft)
        names_note_lease(node->folder, node->name, client->iface->name, address);
}

static void lose_lease(struct client *client)
{
    if (client->grant.address.address)
        log_info(&client->dhcp->node->log, "dhcp: %s has lost %s", client->iface->name,
                 IP4_TEXT(client->grant.address.address));
    timer_cancel(&client->expiry);
    host_use(client, &(struct grant){0}, NULL);
    note_lease(client, 0);
}

static void lease_expired(void *context)
{
    struct client *client = context;
    error_set(&client->trouble, "its lease has expired");
    lose_lease(client);
    client_discover(client);
}

/* The pause keeps a server that offers what it then refuses from being asked without end. */
static void start_again(struct client *client, nanos_t pause)
{
    lose_lease(client);
    client->state = INIT;
    timer_start(&client->timer, pause);
}

/* 4.4.5. Times count from the request, so that the client's lease never outlasts the server's. */
static void start_lease_timers(struct client *client, const struct dhcp_message *ack)
{
    timer_cancel(&client->timer);
    timer_cancel(&client->expiry);
    if (ack->lease_time == DHCP_FOREVER)
        return;
    nanos_t lease = ack->lease_time * SECOND, start = client->first_request;
    nanos_t t2 = ack->rebinding_time * SECOND, t1 = ack->renewal_time * SECOND;
    if (!t2 || t2 >= lease)
        t2 = lease / 8 * 7;
    if (!t1 || t1 >= t2)
        t1 = MIN(lease / 2, t2);
    client->t2 = start + t2;
    timer_start_at(&client->timer, start + t1);
    timer_start_at(&client->expiry, start + lease);
}

static bool read_grant(const struct dhcp_message *ack, struct grant *grant, struct error *error)
{
    /* Without a mask, the address has the network of its class (RFC 1122, 3.3.1.1). */
    uint8_t length = ack->yiaddr >> 31 == 0 ? 8 : ack->yiaddr >> 30 == 2 ? 16 : 24;
    if (!ack->yiaddr || !ack->lease_time)
        return fail(error, "the server gave no address or no lease time");
    if (ack->subnet_mask && !netmask_to_length(ack->subnet_mask, &length, error))
        return false;
    *grant = (struct grant){{ack->yiaddr, length}, ack->router, ack->dns, ack->server_id};
    return true;
}

static void accept_lease(struct client *client, const struct dhcp_message *ack)
{
    struct dhcp *dhcp = client->dhcp;
    struct grant grant = {0};
    ip4_t before = client->grant.address.address;
    if (!read_grant(ack, &grant, &client->trouble) || !host_use(client, &grant, &client->trouble)) {
        error_prefix(&client->trouble, "it cannot use %s", IP4_TEXT(ack->yiaddr));
        if (log_limit_allows(&dhcp->warnings, node_now(dhcp->node)))
            log_warning(&dhcp->node->log, "dhcp on %s: %s", client->iface->name,
                        client->trouble.text);
        start_again(client, RETRY_FIRST);
        return;
    }
    if (before != ack->yiaddr)
        log_info(&dhcp->node->log, "dhcp: %s has %s from %s", client->iface->name,
                 PREFIX4_TEXT(grant.address), IP4_TEXT(grant.server));
    note_lease(client, ack->yiaddr);
    client->state = BOUND;
    client->trouble.text[0] = '\0';
    start_lease_timers(client, ack);
}

/* 4.4.1: a new address may be one that another host was given by hand. */
static void take_ack(struct client *client, const struct dhcp_message *ack)
{
    if (client->kernel || !ack->yiaddr || ack->yiaddr == client->grant.address.address) {
        accept_lease(client, ack);
        return;
    }
    client->ack = *ack;
    client->state = CHECKING;
    probe_begin(client->dhcp, client->iface, ack->yiaddr);
    timer_start(&client->timer, PROBE_TIME);
}

static void end_check(struct client *client)
{
    struct mac holder;
    if (!probe_end(client->dhcp, client->iface, client->ack.yiaddr, &holder)) {
        accept_lease(client, &client->ack);
        return;
    }
    error_set(&client->trouble, "it has declined %s, which %s uses", IP4_TEXT(client->ack.yiaddr),
              MAC_TEXT(holder));
    send_message(client, DHCPDECLINE);
    start_again(client, PAUSE_AFTER_DECLINE);
}

static void timer_fired(void *context)
{
    struct client *client = context;
    nanos_t now = node_now(client->dhcp->node);
    bool asks_for_one = client->state == REQUESTING || client->state == REBOOTING;
    if (client->state == INIT || (asks_for_one && client->tries >= REQUEST_TRIES))
        client_discover(client);
    else if (client->state == CHECKING)
        end_check(client);
    else if (client->state == BOUND)
        enter(client, RENEWING);
    else if (client->state == RENEWING && now >= client->t2)
        enter(client, REBINDING);
    else if (now < client->expiry.deadline)
        transmit(client);
}

void client_receive(struct client *client, const struct dhcp_message *reply, struct mac source)
{
    if (client->state == INIT || client->state == CHECKING || client->state == BOUND ||
        reply->xid != client->xid || !mac_equal(reply->chaddr, mac_of(client)) || !reply->server_id)
        return;
    if (client->state == REQUESTING && reply->server_id != client->offered_by)
        return;
    if (client->state == SELECTING) {
        client->offered = reply->yiaddr;
        client->offered_by = reply->server_id;
        if (reply->type == DHCPOFFER && reply->yiaddr)
            enter(client, REQUESTING);
    } else if (reply->type == DHCPACK) {
        client->server_mac = source;
        take_ack(client, reply);
    } else if (reply->type == DHCPNAK) {
        error_set(&client->trouble, "the server %s has refused it", IP4_TEXT(reply->server_id));
        start_again(client, RETRY_FIRST);
    }
}

/* 3.2: the cable may now lead to another network, so an address is confirmed. */
void client_link_changed(struct client *client)
{
    if (client->iface->running && client->grant.address.address)
        enter(client, REBOOTING);
    else
        client_discover(client);
}

void client_start(struct dhcp *dhcp, struct iface *iface, struct kernel_device *kernel)
{
    struct client *client = NEW(struct client);
    *client = (struct client){dhcp, iface, kernel};
    client->id = dhcp_id_of(mac_of(client));
    timer_init(&client->timer, dhcp->node->timers, timer_fired, client);
    timer_init(&client->expiry, dhcp->node->timers, lease_expired, client);
    VECTOR_PUSH(&dhcp->clients, client);
    client_discover(client);
}

void client_release(struct client *client)
{
    if (client->grant.address.address && client->iface->running)
        send_message(client, DHCPRELEASE);
    lose_lease(client);
}

void client_free(struct client *client)
{
    struct dhcp *dhcp = client->dhcp;
    for (size_t i = dhcp->clients.count; i-- > 0;)
        if (dhcp->clients.items[i] == client)
            VECTOR_REMOVE(&dhcp->clients, i);
    timer_cancel(&client->timer);
    timer_cancel(&client->expiry);
    kernel_close(client->kernel);
    free(client);
    host_update_default_route(dhcp);
}
