/* The IP module and its settings. */
#include "packetcore/gnet/events.h"
#include "protocols/ip/ip6/ip6.h"

#define REASSEMBLY_TIMEOUT (30 * SECOND)

enum { TTL_DEFAULT = 64 };

/* So that the ten thousandth interface costs no more than the first. */
static bool add_in_place(struct ip *ip, const struct iface *iface)
{
    core_lock(ip->core);
    bool added = address_table_add(ip->addresses, iface) && ip6_add_addresses(ip, iface);
    core_unlock(ip->core);
    return added;
}

static void interface_changed(void *context, const struct event *event)
{
    struct ip *ip = context;
    const struct iface_change *change = event->detail;
    bool deleted = change->event == IFACE_DELETED;
    if (deleted)
        ip_end_memberships(ip, change->iface);
    else if (change->event != IFACE_ADDED && change->event != IFACE_STATE &&
             change->event != IFACE_ADDRESS)
        return;
    if (ip->node->tables_frozen ||
        (iface_change_only_adds(change) && add_in_place(ip, change->iface)))
        return;

    struct address_table *old = ip->addresses;
    struct address_table *new = address_table_build(ip->node, deleted ? change->iface : NULL);
    core_lock(ip->core);
    ip->addresses = new;
    core_unlock(ip->core);
    free(old);
    ip6_update(ip, deleted ? change->iface : NULL);
}

static void reject_unresolved(void *context, gpacket_t *packet, enum drop_reason reason)
{
    ip_forget_gateway(context, packet->frame.out, packet->frame.next_hop);
    ip_reject(context, packet, reason, 0);
}

static void expire_fragments(void *context)
{
    struct ip *ip = context;
    core_lock(ip->core);
    nanos_t next = reassembly_expire(ip->reassembly);
    nanos_t next6 = ip->ip6 ? reassembly_expire(ip->ip6->reassembly) : NEVER;
    core_unlock(ip->core);
    timer_start_at(&ip->reassembly_timer, MIN(next, next6));
}

void ip_probing_begin(struct ip *ip)
{
    core_lock(ip->core);
    ip->probers++;
    core_unlock(ip->core);
}

void ip_probing_end(struct ip *ip)
{
    core_lock(ip->core);
    ip->probers--;
    core_unlock(ip->core);
}

void ip_set_forwarding(struct ip *ip, bool forwarding)
{
    core_lock(ip->core);
    ip->forwarding = forwarding;
    core_unlock(ip->core);
    chain_publish(&ip->setting_watchers, &(struct event){"ip", "forwarding"});
}

void ip_set_default_ttl(struct ip *ip, uint8_t ttl)
{
    core_lock(ip->core);
    ip->default_ttl = ttl;
    core_unlock(ip->core);
    chain_publish(&ip->setting_watchers, &(struct event){"ip", "ttl"});
}

bool ip_is_forwarding(const struct ip *ip)
{
    return ip->forwarding;
}

uint8_t ip_default_ttl(const struct ip *ip)
{
    return ip->default_ttl;
}

void ip_watch_settings(struct ip *ip, struct subscription *subscription,
                       void (*notify)(void *, const struct event *), void *context)
{
    chain_subscribe(&ip->setting_watchers, subscription, NULL, notify, context);
}

static int64_t get_forwarding(void *context)
{
    return ip_is_forwarding(context);
}

static void set_forwarding(void *context, int64_t on)
{
    ip_set_forwarding(context, on);
}

static int64_t get_ttl(void *context)
{
    return ip_default_ttl(context);
}

static void set_ttl(void *context, int64_t ttl)
{
    ip_set_default_ttl(context, (uint8_t)ttl);
}

static int64_t get_ecmp(void *context)
{
    const struct ip *ip = context;
    return ip->ecmp;
}

static void set_ecmp(void *context, int64_t mode)
{
    struct ip *ip = context;
    core_lock(ip->core);
    ip->ecmp = (enum ecmp_mode)mode;
    core_unlock(ip->core);
}

static int64_t get_unwrapping(void *context)
{
    const struct ip *ip = context;
    return ip->unwraps;
}

static void set_unwrapping(void *context, int64_t on)
{
    struct ip *ip = context;
    if (!ip_set_unwrapping(ip, on))
        log_warning(&ip->node->log, "ipip stays off: IP protocol %d is taken by %s",
                    IP_PROTOCOL_IPIP, ip->bindings[IP_PROTOCOL_IPIP]->owner);
}

static const struct setting settings[] = {
    {{"forwarding", ARG_CHOICE, "whether the node is a router or a host",
      .choices = CHOICES("off", "on")},
     get_forwarding,
     set_forwarding},
    {{"ttl", ARG_NUMBER, "the time to live of packets made here", 1, UINT8_MAX}, get_ttl, set_ttl},
    {{"ecmp", ARG_CHOICE, "whether equal paths share out flows or single packets",
      .choices = CHOICES("flow", "packet")},
     get_ecmp,
     set_ecmp},
    {{"ipip", ARG_CHOICE, "whether IP in IP that is sent to this node is unwrapped",
      .choices = CHOICES("off", "on")},
     get_unwrapping,
     set_unwrapping},
    {{0}},
};

static void *create(struct node *node)
{
    struct ip *ip = NEW(struct ip);
    ip->node = node;
    ip->core = node->core;
    ip->neighbours = arp_neighbours(node_module(node, &arp_module));
    ip->rib = node_module(node, &rib_module);
    ip->fib = rib_fib(ip->rib);
    ip->fib6 = rib_fib6(ip->rib);
    ip->addresses = address_table_build(node, NULL);
    task_init(&ip->reassembly_review, node->loop, expire_fragments, ip);
    timer_init(&ip->reassembly_timer, node->timers, expire_fragments, ip);
    ip->reassembly = reassembly_new(ip, &ip->reassembly_review, REASSEMBLY_TIMEOUT);
    ip->forwarding = true;
    ip->default_ttl = TTL_DEFAULT;
    /* From the name, so that a lab's flows take the same paths on every run. */
    ip->ecmp_salt = hash_bytes(0, node->name, strlen(node->name));
    ip->identification = (uint16_t)random_next(&node->random);
    chain_subscribe(&node->events[TOPIC_INTERFACE], &ip->interfaces, NULL, interface_changed, ip);

    core_lock(ip->core);
    ip->neighbours->take_unresolved = reject_unresolved;
    ip->neighbours->unresolved_context = ip;
    core_unlock(ip->core);
    struct ether_claim claim = {ETHER_TYPE_IP, "ip",
                                .receiver = {ip_input, ip, .takes_dry_runs = true}};
    core_claim_ether_type(node->core, &claim, NULL);
    ip_set_unwrapping(ip, true);

    printer_add(node, LAYER_ETHER_TYPE, ETHER_TYPE_IP, ip_print, NULL);
    printer_add_default(node, LAYER_ETHER_TYPE, ETHER_TYPE_IP6, ip6_print);
    printer_add(node, LAYER_IP_PROTOCOL, IP_PROTOCOL_IPIP, ip_print, NULL);
    return ip;
}

static void destroy(void *state)
{
    struct ip *ip = state;
    core_release_ether_type(ip->core, ETHER_TYPE_IP);
    chain_unsubscribe(&ip->interfaces);
    for (unsigned protocol = 0; protocol <= UINT8_MAX; protocol++)
        ip_unlisten(ip, (uint8_t)protocol);
    core_lock(ip->core);
    reassembly_clear(ip->reassembly);
    core_unlock(ip->core);
    ip6_free(ip);
    task_cancel(&ip->reassembly_review);
    timer_cancel(&ip->reassembly_timer);
    free(ip->reassembly);
    free(ip->memberships.items);
    free(ip->redirects);
    free(ip->addresses);
    free(ip);
}

const struct module ip_module = {
    .title = "IP", .create = create, .destroy = destroy, .settings = settings};
