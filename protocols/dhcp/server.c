/* What the server answers to each message (RFC 2131, 4.3). */
#include "protocols/dhcp/private.h"

#define OFFER_TIME (30 * SECOND)     /* for which an offer is kept for its client */
#define CONFLICT_TIME (600 * SECOND) /* for which an address that a stranger uses is left alone */

/* One message, with the pool of its client's network. */
struct exchange {
    struct dhcp *dhcp;
    struct iface *iface;
    const struct dhcp_message *request;
    struct scope scope;
};

static ip4_t router_for(const struct exchange *exchange, const struct lease *lease)
{
    const struct scope *scope = &exchange->scope;
    if (scope->pool->router)
        return scope->pool->router;
    if (prefix4_contains(scope->subnet, scope->server_id))
        return scope->server_id;
    return lease ? lease->relay : exchange->request->giaddr;
}

/* Table 3. The client's identifier (RFC 6842) and a relay's option (RFC 3046) are sent back. */
static void answer(const struct exchange *exchange, enum dhcp_type type, const struct lease *lease)
{
    const struct dhcp_message *request = exchange->request;
    const struct scope *scope = &exchange->scope;
    struct dhcp_message reply = {
        .type = type,
        .xid = request->xid,
        .broadcast = request->broadcast || (type == DHCPNAK && request->giaddr),
        .ciaddr = type == DHCPACK ? request->ciaddr : 0,
        .giaddr = request->giaddr,
        .chaddr = request->chaddr,
        .server_id = scope->server_id,
        .client_id = request->client_id,
        .relay_information = request->relay_information,
    };
    if (type != DHCPNAK) {
        reply.subnet_mask = netmask(scope->subnet.length);
        reply.router = router_for(exchange, lease);
        reply.dns = scope->pool->dns;
    }
    if (lease) {
        reply.yiaddr = lease->address;
        reply.lease_time = (uint32_t)(scope->pool->lease_time / SECOND);
    }
    uint8_t buffer[DHCP_LENGTH_MAX];
    struct reader bytes = dhcp_encode(&reply, buffer);
    if (request->giaddr)
        dhcp_send_routed(exchange->dhcp, scope->server_id, request->giaddr, bytes);
    else
        dhcp_send_to_client(exchange->dhcp, exchange->iface, scope->server_id, &reply, bytes);
}

static void note_conflict(struct lease *lease, struct mac holder)
{
    struct dhcp *dhcp = lease->dhcp;
    nanos_t now = node_now(dhcp->node);
    if (log_limit_allows(&dhcp->warnings, now))
        log_warning(&dhcp->node->log, "dhcp: %s is in use without a lease, says %s",
                    IP4_TEXT(lease->address), MAC_TEXT(holder));
    lease_mark_conflict(lease, now + CONFLICT_TIME);
    lease->mac = holder;
}

/*
 * A host may have the address without our knowing: by hand, or from before the server restarted.
 * So the link is asked before an address is offered for the first time (section 2.2).
 */
static void begin_probe(const struct exchange *exchange, struct lease *lease)
{
    probe_begin(exchange->dhcp, exchange->iface, lease->address);
    lease->state = LEASE_PROBING;
    lease->iface = exchange->iface->index;
    lease->discover = xmemdup(exchange->request, sizeof *exchange->request);
    timer_start(&lease->probe, PROBE_TIME);
}

static enum drop_reason discover(const struct exchange *exchange)
{
    struct dhcp *dhcp = exchange->dhcp;
    const struct dhcp_message *request = exchange->request;
    nanos_t now = node_now(dhcp->node);
    ip4_t address = pool_choose(dhcp, &exchange->scope, request);
    if (!address) {
        if (log_limit_allows(&dhcp->warnings, now))
            log_warning(&dhcp->node->log, "dhcp: the pool of %s is full, so %s gets no address",
                        PREFIX4_TEXT(exchange->scope.subnet), MAC_TEXT(request->chaddr));
        return DROP_DHCP_POOL_FULL;
    }
    const struct lease *known = lease_at(dhcp, address);
    bool is_doubtful = !request->giaddr && (!known || known->state == LEASE_CONFLICT);
    struct lease *lease = lease_assign(dhcp, &exchange->scope, request, address);
    if (lease->state == LEASE_BOUND && lease->expires <= now)
        lease->state = LEASE_OFFERED;
    if (lease->state != LEASE_BOUND)
        lease->expires = now + OFFER_TIME;

    if (is_doubtful)
        begin_probe(exchange, lease);
    else if (lease->state == LEASE_PROBING)
        *lease->discover = *request;
    else
        answer(exchange, DHCPOFFER, lease);
    return DROP_NONE;
}

void server_end_probe(void *context)
{
    struct lease *lease = context;
    struct dhcp *dhcp = lease->dhcp;
    struct dhcp_message request = *lease->discover;
    struct exchange exchange = {dhcp, core_iface(dhcp->node->core, lease->iface), &request};
    free(lease->discover);
    lease->discover = NULL;
    if (lease->state != LEASE_PROBING)
        return;
    lease->state = LEASE_OFFERED;
    if (!exchange.iface || !pool_find(dhcp, exchange.iface, 0, &exchange.scope))
        return;
    struct mac holder;
    if (probe_end(dhcp, exchange.iface, lease->address, &holder) &&
        !mac_equal(holder, request.chaddr))
        note_conflict(lease, holder);
    discover(&exchange);
}

static void bind_lease(const struct exchange *exchange, ip4_t address)
{
    struct dhcp *dhcp = exchange->dhcp;
    struct lease *lease = lease_assign(dhcp, &exchange->scope, exchange->request, address);
    if (lease->state != LEASE_BOUND)
        log_info(&dhcp->node->log, "dhcp: %s is leased to %s", IP4_TEXT(address),
                 MAC_TEXT(lease->mac));
    lease->state = LEASE_BOUND;
    lease->expires = node_now(dhcp->node) + exchange->scope.pool->lease_time;
    answer(exchange, DHCPACK, lease);
}

/* 4.3.2. A client that we do not know may be another server's, so it is refused only for cause. */
static void request_address(const struct exchange *exchange, bool unicast)
{
    struct dhcp *dhcp = exchange->dhcp;
    const struct dhcp_message *request = exchange->request;
    const struct scope *scope = &exchange->scope;
    struct lease *own = lease_of(dhcp, scope, request);
    if (request->server_id && !gnet_owner_of(dhcp->node, address_from_ip4(request->server_id))) {
        if (own && own->state != LEASE_BOUND)
            lease_free(own); /* it has taken another server's offer */
        return;
    }
    ip4_t address = request->ciaddr ? request->ciaddr : request->requested_address;
    const struct lease *held = lease_at(dhcp, address);
    bool is_ours = own || request->server_id || (unicast && !request->giaddr);
    if (pool_may_give(dhcp, scope, request, address)) {
        /* A renewal teaches a restarted server its leases again, if it can name the router. */
        if ((is_ours || request->ciaddr) && router_for(exchange, own))
            bind_lease(exchange, address);
    } else if (is_ours || !prefix4_contains(scope->subnet, address) ||
               (held && held->state == LEASE_BOUND && held->expires > node_now(dhcp->node))) {
        answer(exchange, DHCPNAK, NULL);
    }
}

/* 4.3.3 and 4.3.4. Nobody can give up an address but the client that has it. */
static void give_up(const struct exchange *exchange)
{
    const struct dhcp_message *request = exchange->request;
    struct lease *own = lease_of(exchange->dhcp, &exchange->scope, request);
    if (own && request->type == DHCPDECLINE && own->address == request->requested_address)
        note_conflict(own, request->chaddr);
    else if (own && request->type == DHCPRELEASE && own->address == request->ciaddr)
        own->expires = node_now(exchange->dhcp->node);
}

enum drop_reason server_receive(struct dhcp *dhcp, const struct arrival *arrival)
{
    const struct dhcp_message *request = &arrival->message;
    struct exchange exchange = {dhcp, arrival->iface, request};
    /* The client's network is its relay's; else its own address's, if it could route to us. */
    ip4_t network = request->giaddr ? request->giaddr : arrival->unicast ? request->ciaddr : 0;
    if (!pool_find(dhcp, arrival->iface, network, &exchange.scope))
        return DROP_DHCP_NO_POOL;

    if (request->type == DHCPDISCOVER)
        return discover(&exchange);
    if (request->type == DHCPREQUEST)
        request_address(&exchange, arrival->unicast);
    else if (request->type == DHCPINFORM)
        answer(&exchange, DHCPACK, NULL);
    else
        give_up(&exchange);
    return DROP_NONE;
}
