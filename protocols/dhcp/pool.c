/* The server's pools and leases: which address a client may have (RFC 2131, 4.3.1). */
#include "protocols/dhcp/private.h"

static bool own_subnet(const struct dhcp_pool *pool, struct prefix4 *own, struct error *error)
{
    const struct iface *iface = pool->iface;
    const struct iface_address *address =
        pool->first ? iface_subnet_of(iface, address_from_ip4(pool->first))
                    : iface_primary(iface, FAMILY_IP4);
    if (!dhcp_runs_on(iface))
        return fail(error, "%s has no clients of its own; for those behind a relay give -subnet",
                    iface->name);
    if (!address && iface_ip4(iface))
        return fail(error, "%s is in no subnet of %s; for a network behind a relay give -subnet",
                    IP4_TEXT(pool->first), iface->name);
    if (!address)
        return fail(error, "%s needs an address and a subnet before it can serve", iface->name);
    *own = prefix_to_ip4(address->prefix);
    return true;
}

bool pool_scope(struct dhcp_pool *pool, struct scope *scope, struct error *error)
{
    struct prefix4 own = pool->subnet;
    if (!own.length && !own_subnet(pool, &own, error))
        return false;
    struct prefix4 subnet = prefix4_network(own);
    if (subnet.length > 30)
        return fail(error, "%s is too small for a pool", PREFIX4_TEXT(subnet));
    ip4_t lowest = subnet.address + 1, highest = prefix4_last(subnet) - 1;
    *scope = (struct scope){pool, subnet, pool->first, pool->last, own.address};
    if (pool->subnet.length)
        scope->server_id = gnet_source_ip4(pool->iface->node, pool->iface, subnet.address);
    if (!pool->first) {
        scope->first = lowest;
        scope->last = lowest + MIN(highest - lowest, POOL_SIZE_MAX - 1);
    }
    if (scope->first < lowest || scope->last > highest)
        return fail(error, "the range must lie within %s to %s", IP4_TEXT(lowest),
                    IP4_TEXT(highest));
    return !pool->router || prefix4_contains(subnet, pool->router) ||
           fail(error, "the router %s is not in %s", IP4_TEXT(pool->router), PREFIX4_TEXT(subnet));
}

bool pool_find(struct dhcp *dhcp, const struct iface *iface, ip4_t address, struct scope *scope)
{
    VECTOR_FOREACH (pool, &dhcp->pools) {
        if (!pool_scope(pool, scope, NULL) || !scope->server_id)
            continue;
        if (address ? prefix4_contains(scope->subnet, address)
                    : pool->iface == iface && prefix4_contains(scope->subnet, scope->server_id))
            return true;
    }
    return false;
}

/* A client without an identifier is known by its MAC, written as most identifiers are. */
static void make_key(const struct scope *scope, const struct dhcp_message *request,
                     struct client_key *key)
{
    memset(key, 0, sizeof *key);
    key->subnet = scope->subnet.address;
    key->id = request->client_id.length ? request->client_id : dhcp_id_of(request->chaddr);
    memset(key->id.bytes + key->id.length, 0, sizeof key->id.bytes - key->id.length);
}

struct lease *lease_at(const struct dhcp *dhcp, ip4_t address)
{
    struct lease *lease;
    HASH_FIND(by_address, dhcp->by_address, &address, sizeof address, lease);
    return lease;
}

struct lease *lease_of(const struct dhcp *dhcp, const struct scope *scope,
                       const struct dhcp_message *request)
{
    struct client_key key;
    struct lease *lease;
    make_key(scope, request, &key);
    HASH_FIND(by_client, dhcp->by_client, &key, sizeof key, lease);
    return lease;
}

static void forget_client(struct lease *lease)
{
    if (lease->state != LEASE_CONFLICT)
        HASH_DELETE(by_client, lease->dhcp->by_client, lease);
    timer_cancel(&lease->probe);
    free(lease->discover);
    lease->discover = NULL;
}

void lease_free(struct lease *lease)
{
    if (!lease)
        return;
    forget_client(lease);
    HASH_DELETE(by_address, lease->dhcp->by_address, lease);
    free(lease);
}

void lease_mark_conflict(struct lease *lease, nanos_t until)
{
    forget_client(lease);
    lease->state = LEASE_CONFLICT;
    lease->expires = until;
    lease->name = (struct word){""};
}

struct lease *lease_assign(struct dhcp *dhcp, const struct scope *scope,
                           const struct dhcp_message *request, ip4_t address)
{
    struct lease *lease = lease_of(dhcp, scope, request);
    if (!lease || lease->address != address) {
        lease_free(lease);
        lease_free(lease_at(dhcp, address));
        lease = NEW(struct lease);
        *lease = (struct lease){dhcp, address, .state = LEASE_OFFERED};
        make_key(scope, request, &lease->key);
        timer_init(&lease->probe, dhcp->node->timers, server_end_probe, lease);
        HASH_ADD(by_address, dhcp->by_address, address, sizeof address, lease);
        HASH_ADD(by_client, dhcp->by_client, key, sizeof lease->key, lease);
    }
    lease->mac = request->chaddr;
    if (request->host_name.length)
        lease->name = word_printf("%.*s", request->host_name.length, request->host_name.bytes);
    if (request->giaddr)
        lease->relay = request->giaddr;
    return lease;
}

/* Whether nobody holds it, and it is not the address of a server or a router. */
static bool is_vacant(const struct dhcp *dhcp, const struct scope *scope, ip4_t address)
{
    const struct lease *lease = lease_at(dhcp, address);
    if (lease ? lease->expires > node_now(dhcp->node)
              : HASH_CNT(by_address, dhcp->by_address) >= LEASES_MAX)
        return false;
    return address != scope->pool->router && address != scope->pool->dns &&
           !gnet_owner_of(dhcp->node, address_from_ip4(address));
}

static bool is_in_pool(const struct dhcp *dhcp, const struct scope *scope, ip4_t address)
{
    VECTOR_FOREACH (reservation, &dhcp->reservations)
        if (reservation->address == address)
            return false;
    return address >= scope->first && address <= scope->last;
}

/* 0 also while somebody else still has it. That one is refused when it next renews. */
static ip4_t reserved_for(const struct dhcp *dhcp, const struct scope *scope, struct mac mac)
{
    VECTOR_FOREACH (reservation, &dhcp->reservations) {
        ip4_t address = reservation->address;
        if (!mac_equal(reservation->mac, mac) || address <= scope->subnet.address ||
            address >= prefix4_last(scope->subnet))
            continue;
        const struct lease *lease = lease_at(dhcp, address);
        if (is_vacant(dhcp, scope, address) ||
            (lease && lease->state != LEASE_CONFLICT && mac_equal(lease->mac, mac)))
            return address;
    }
    return 0;
}

bool pool_may_give(struct dhcp *dhcp, const struct scope *scope, const struct dhcp_message *request,
                   ip4_t address)
{
    ip4_t reserved = reserved_for(dhcp, scope, request->chaddr);
    if (reserved)
        return address == reserved;
    if (!is_in_pool(dhcp, scope, address) || address == request->giaddr)
        return false;
    if (is_vacant(dhcp, scope, address))
        return true;
    const struct lease *own = lease_of(dhcp, scope, request);
    return own && own->address == address;
}

ip4_t pool_choose(struct dhcp *dhcp, const struct scope *scope, const struct dhcp_message *request)
{
    const struct lease *own = lease_of(dhcp, scope, request);
    const ip4_t wishes[] = {reserved_for(dhcp, scope, request->chaddr), own ? own->address : 0,
                            request->requested_address};
    for (size_t i = 0; i < ARRAY_SIZE(wishes); i++)
        if (wishes[i] && pool_may_give(dhcp, scope, request, wishes[i]))
            return wishes[i];

    /* Going round the pool leaves an expired address to its old client for as long as possible. */
    struct dhcp_pool *pool = scope->pool;
    for (uint32_t tried = 0; tried <= scope->last - scope->first; tried++) {
        if (pool->next < scope->first || pool->next > scope->last)
            pool->next = scope->first;
        ip4_t address = pool->next++;
        if (is_vacant(dhcp, scope, address) && pool_may_give(dhcp, scope, request, address))
            return address;
    }
    pool->was_full = true;
    return 0;
}

size_t pool_count_free(struct dhcp *dhcp, const struct scope *scope)
{
    size_t count = 0;
    for (ip4_t address = scope->first; address <= scope->last; address++)
        count += is_vacant(dhcp, scope, address) && is_in_pool(dhcp, scope, address);
    return count;
}
