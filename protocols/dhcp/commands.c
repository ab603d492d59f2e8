/* The commands of DHCP, and the life of its module. */
#include "base/command/call.h"
#include "protocols/dhcp/private.h"
#include "protocols/routing/rib/route.h"

#define LEASE_TIME_MAX (365 * 86400LL * SECOND)

static bool check_unicast(struct call *call, const char *name)
{
    ip4_t address = call_ip(call, name, 0);
    return !call_has(call, name) ||
           (address && prefix_is_routable(prefix_from_ip4((struct prefix4){address, 32}))) ||
           fail(&call->error, "%s is not the address of a host", IP4_TEXT(address));
}

static bool check_interface(struct call *call, const struct iface *iface)
{
    return dhcp_runs_on(iface) || call_has(call, "-dormant") ||
           fail(&call->error, "%s is a %s, where DHCP does not run", iface->name,
                iface_is_loopback(iface) ? "loopback" : "switch port");
}

static struct prefix4 subnet_of(const struct call *call)
{
    const struct value *subnet = call_value(call, "SUBNET");
    return subnet ? prefix4_network(subnet->prefix) : (struct prefix4){0};
}

/* A pool is known by its interface and its -subnet. */
static bool find_pool(const struct dhcp *dhcp, const struct call *call, size_t *index)
{
    const struct iface *iface = call_iface(call, "IF");
    for (*index = 0; *index < dhcp->pools.count; ++*index) {
        const struct dhcp_pool *pool = &dhcp->pools.items[*index];
        if (pool->iface == iface && prefix4_equal(pool->subnet, subnet_of(call)))
            return true;
    }
    return false;
}

static bool read_pool(struct call *call, struct dhcp_pool *pool)
{
    *pool = (struct dhcp_pool){call_iface(call, "IF"),
                               subnet_of(call),
                               call_ip(call, "FIRST", 0),
                               call_ip(call, "LAST", 0),
                               call_ip(call, "ROUTER", 0),
                               call_ip(call, "DNS", 0),
                               call_number(call, "TIME", LEASE_TIME_DEFAULT)};
    if (!check_unicast(call, "FIRST") || !check_unicast(call, "ROUTER") ||
        !check_unicast(call, "DNS"))
        return false;
    if (call_has(call, "SUBNET") &&
        (!pool->subnet.length || !prefix_is_routable(prefix_from_ip4(pool->subnet))))
        return fail(&call->error, "%s is not a subnet for hosts", PREFIX4_TEXT(pool->subnet));
    if (pool->first > pool->last || pool->last - pool->first >= POOL_SIZE_MAX)
        return fail(&call->error, "a range ascends, and has at most %d addresses", POOL_SIZE_MAX);
    if (pool->lease_time % SECOND)
        return fail(&call->error, "a lease lasts a whole number of seconds");
    return call_has(call, "-dormant") || pool_scope(pool, &(struct scope){0}, &call->error);
}

static bool run_serve(struct call *call)
{
    struct dhcp *dhcp = call->context;
    struct dhcp_pool pool;
    size_t index;
    if (!read_pool(call, &pool) || !dhcp_open_port(&dhcp->server_port, &call->error))
        return false;
    if (find_pool(dhcp, call, &index))
        dhcp->pools.items[index] = pool;
    else
        VECTOR_PUSH(&dhcp->pools, pool);
    return true;
}

/* Leases outlast their pool, in case it comes back, but not the last one. */
static void tidy_up(struct dhcp *dhcp)
{
    while (!dhcp->pools.count && dhcp->by_address)
        lease_free(dhcp->by_address);
    dhcp_close_unused_ports(dhcp);
}

static bool run_no_serve(struct call *call)
{
    struct dhcp *dhcp = call->context;
    size_t index;
    if (!find_pool(dhcp, call, &index))
        return fail(&call->error, "there is no such pool; see 'dhcp show'");
    VECTOR_REMOVE(&dhcp->pools, index);
    tidy_up(dhcp);
    return true;
}

static bool run_reserve(struct call *call)
{
    struct dhcp *dhcp = call->context;
    struct reservation new = {call_value(call, "MAC")->mac, call_ip(call, "IP", 0)};
    if (!check_unicast(call, "IP"))
        return false;
    if (mac_is_group(new.mac))
        return fail(&call->error, "%s is a group address, and no client's", MAC_TEXT(new.mac));
    VECTOR_FOREACH (old, &dhcp->reservations)
        if (old->address == new.address)
            return mac_equal(old->mac, new.mac) ||
                   fail(&call->error, "%s is reserved for %s already", IP4_TEXT(new.address),
                        MAC_TEXT(old->mac));
    VECTOR_PUSH(&dhcp->reservations, new);
    return true;
}

static bool run_no_reserve(struct call *call)
{
    struct dhcp *dhcp = call->context;
    size_t before = dhcp->reservations.count;
    for (size_t i = before; i-- > 0;) {
        const struct reservation *old = &dhcp->reservations.items[i];
        if (mac_equal(old->mac, call_value(call, "MAC")->mac) &&
            old->address == call_ip(call, "IP", old->address))
            VECTOR_REMOVE(&dhcp->reservations, i);
    }
    return dhcp->reservations.count < before ||
           fail(&call->error, "there is no such reservation; see 'dhcp show'");
}

/* To one server, or to all for 0. Returns whether there were any. */
static bool remove_relays(struct dhcp *dhcp, const struct iface *iface, ip4_t server)
{
    size_t before = dhcp->relays.count;
    for (size_t i = before; i-- > 0;)
        if (dhcp->relays.items[i].iface == iface &&
            (!server || dhcp->relays.items[i].server == server))
            VECTOR_REMOVE(&dhcp->relays, i);
    return dhcp->relays.count < before;
}

static bool run_relay(struct call *call)
{
    struct dhcp *dhcp = call->context;
    struct relay relay = {call_iface(call, "IF"), call_ip(call, "SERVER", 0)};
    if (!check_interface(call, relay.iface) || !check_unicast(call, "SERVER") ||
        !dhcp_open_port(&dhcp->server_port, &call->error))
        return false;
    remove_relays(dhcp, relay.iface, relay.server);
    VECTOR_PUSH(&dhcp->relays, relay);
    return true;
}

static bool run_no_relay(struct call *call)
{
    if (!remove_relays(call->context, call_iface(call, "IF"), call_ip(call, "SERVER", 0)))
        return fail(&call->error, "there is no such relay; see 'dhcp show'");
    tidy_up(call->context);
    return true;
}

static bool run_client(struct call *call)
{
    struct dhcp *dhcp = call->context;
    struct iface *iface = call_iface(call, "IF");
    const char *device = call_text(call, "DEVICE", NULL);
    const struct client *running = client_find(dhcp, iface);
    if (running)
        return (!running->kernel && !device) ||
               fail(&call->error, "a client runs on %s already", iface->name);
    if (!device &&
        (!check_interface(call, iface) || !dhcp_open_port(&dhcp->client_port, &call->error)))
        return false;
    struct kernel_device *kernel = NULL;
    if (device && (!confinement_allows_outside(call->confinement,
                                               "configure a device of the kernel", &call->error) ||
                   !(kernel = kernel_open(dhcp, iface, device, &call->error))))
        return false;
    client_start(dhcp, iface, kernel);
    return true;
}

static bool run_no_client(struct call *call)
{
    struct client *client = client_find(call->context, call_iface(call, "IF"));
    if (!client)
        return fail(&call->error, "no client runs on %s", call_iface(call, "IF")->name);
    client_release(client);
    client_free(client);
    tidy_up(call->context);
    return true;
}

static bool run_renew(struct call *call)
{
    struct dhcp *dhcp = call->context;
    VECTOR_FOREACH (client, &dhcp->clients)
        client_discover(*client);
    return dhcp->clients.count || fail(&call->error, "no client runs here; see 'help dhcp client'");
}

static void interface_changed(void *context, const struct event *event)
{
    struct dhcp *dhcp = context;
    const struct iface_change *change = event->detail;
    struct client *client = client_find(dhcp, change->iface);
    if (client && change->event == IFACE_CARRIER)
        client_link_changed(client);
    if (change->event != IFACE_DELETED)
        return;
    if (client)
        client_free(client);
    remove_relays(dhcp, change->iface, 0);
    for (size_t i = dhcp->pools.count; i-- > 0;)
        if (dhcp->pools.items[i].iface == change->iface)
            VECTOR_REMOVE(&dhcp->pools, i);
    tidy_up(dhcp);
}

static void *create(struct node *node)
{
    struct dhcp *dhcp = NEW(struct dhcp);
    *dhcp = (struct dhcp){node, {dhcp, DHCP_SERVER_PORT}, {dhcp, DHCP_CLIENT_PORT}};
    chain_subscribe(&node->events[TOPIC_INTERFACE], &dhcp->interfaces, NULL, interface_changed,
                    dhcp);
    printer_add(node, LAYER_UDP_PORT, DHCP_SERVER_PORT, dhcp_print, NULL);
    return dhcp;
}

/* Pools, relays and clients have gone with their interfaces. */
static void destroy(void *state)
{
    struct dhcp *dhcp = state;
    chain_unsubscribe(&dhcp->interfaces);
    free(dhcp->pools.items);
    free(dhcp->reservations.items);
    free(dhcp->relays.items);
    free(dhcp->clients.items);
    free(dhcp);
}

static const struct argument arguments[] = {
    {"IF", ARG_INTERFACE, "an interface"},
    {"SUBNET", ARG_PREFIX, "a network behind a relay; that of IF if not given"},
    {"FIRST", ARG_IP, "the lowest address to lend; the whole subnet if not given"},
    {"LAST", ARG_IP, "the highest"},
    {"ROUTER", ARG_IP, "the clients' gateway; this node or their relay if not given"},
    {"DNS", ARG_IP, "their name server"},
    {"TIME", ARG_DURATION, "how long a lease lasts; an hour if not given", SECOND, LEASE_TIME_MAX},
    {"MAC", ARG_MAC, "the client's hardware address"},
    {"IP", ARG_IP, "its address, in the subnet of a pool"},
    {"SERVER", ARG_IP, "the DHCP server"},
    {"DEVICE", ARG_WORD, "a device of the Linux kernel, behind IF, which gets the lease instead"},
    {0},
};

static const struct command commands[] = {
    {"dhcp serve IF [-subnet SUBNET] [-range FIRST LAST] [-router ROUTER] [-dns DNS] [-lease TIME] "
     "[-dormant]",
     "Lend addresses to the clients on an interface. It replaces the pool of that interface and "
     "subnet, and keeps the leases. -dormant accepts a pool that does not fit the interface yet.",
     run_serve, arguments},
    {"dhcp reserve MAC IP", "Keep an address for one client.", run_reserve, arguments},
    {"dhcp relay IF SERVER [-dormant]",
     "Pass the requests of an interface's clients to a server, in place of serving them. Give it "
     "again for more servers.",
     run_relay, arguments},
    {"dhcp client IF [-kernel DEVICE] [-dormant]",
     "Ask for an address and a default route, and keep the lease alive.", run_client, arguments},
    {"dhcp renew", "Make every client here ask again, from DISCOVER.", run_renew},
    {"dhcp show", "List pools, reservations, leases, relays and clients.", dhcp_run_show},
    {"no dhcp serve IF [-subnet SUBNET]", "Remove a pool.", run_no_serve, arguments},
    {"no dhcp reserve MAC [IP]", "Remove a reservation.", run_no_reserve, arguments},
    {"no dhcp relay IF [SERVER]", "Stop relaying.", run_no_relay, arguments},
    {"no dhcp client IF", "Give the address back, and stop asking.", run_no_client, arguments},
    {0},
};

const struct module dhcp_module = {
    .title = "DHCP",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = dhcp_list_config,
    .report_settling = dhcp_report_settling,
    .diagnose = dhcp_diagnose,
};
