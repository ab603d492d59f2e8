/*
 * A host asks for router advertisements, and takes from them its default routers, the prefixes that
 * are on the link (RFC 4861, 6.3), and addresses (RFC 4862, 5.5).
 */
#include "protocols/nd/state.h"
#include "protocols/routing/rib/rib.h"

#define SOLICITATION_INTERVAL (4 * SECOND)
#define TWO_HOURS (7200 * SECOND)
#define TIMER_MIN (10 * MILLISECOND)
#define TIMER_MAX (3600 * SECOND)

enum { SOLICITATIONS_MAX = 3 };

/* Of each kind on a link, so that a flood of advertisements fills nothing. */
enum { LEARNED_MAX = 16 };

bool nd_takes_advertisements(const struct nd_link *link)
{
    bool is_host = !ip_is_forwarding(link->nd->ip) && !link->advertiser.configured;
    return link->runs &&
           (link->autoconfig == AUTOCONFIG_IF_HOST ? is_host : link->autoconfig == AUTOCONFIG_ON);
}

static nanos_t end_of(const struct nd_link *link, uint32_t seconds)
{
    return seconds == LIFETIME_INFINITE ? NEVER : node_now(link->nd->node) + seconds * SECOND;
}

static struct default_router *find_router(const struct nd_link *link, struct address address)
{
    VECTOR_FOREACH (router, &link->learned.routers)
        if (address_equal(router->address, address))
            return router;
    return NULL;
}

/* Its prefixes, and the addresses made from them, stay. */
void nd_forget_router(struct nd_link *link, struct address address)
{
    struct default_router *router = find_router(link, address);
    if (router)
        router->expires = 0;
}

/* The others get their turn first (RFC 4861, 6.3.6). */
void nd_router_failed(struct nd_link *link, struct address address)
{
    __auto_type routers = &link->learned.routers;
    struct default_router *router = find_router(link, address);
    if (!router)
        return;
    struct default_router failed = *router;
    failed.is_silent = true;
    VECTOR_REMOVE(routers, (size_t)(router - routers->items));
    VECTOR_PUSH(routers, failed);
    link->nd->routes_outdated = true;
    task_schedule(&link->review);
}

static void take_router(struct nd_link *link, struct address address,
                        const struct nd_message *message)
{
    static const int preferences[] = {0, 1, 0, -1};
    struct default_router *known = find_router(link, address);
    struct default_router router = {address, preferences[message->flags >> 3 & 3],
                                    node_now(link->nd->node) + message->router_lifetime};
    if (known)
        *known = router;
    else if (message->router_lifetime && link->learned.routers.count < LEARNED_MAX)
        VECTOR_PUSH(&link->learned.routers, router);
}

static void set_parameters(struct nd_link *link, struct ip_advice advice,
                           struct neighbour_timers timers)
{
    link->learned.advice = advice;
    ip_set_advice(link->nd->ip, link->iface, advice);
    core_lock(link->nd->core);
    link->timers = timers;
    core_unlock(link->nd->core);
}

static nanos_t advised_time(nanos_t advised, nanos_t present)
{
    return advised ? MIN(MAX(advised, TIMER_MIN), TIMER_MAX) : present;
}

static void take_parameters(struct nd_link *link, const struct nd_message *message)
{
    struct ip_advice advice = link->learned.advice;
    if (message->hop_limit)
        advice.hop_limit = message->hop_limit;
    if (message->mtu >= IP6_MTU_MIN && message->mtu <= link->iface->config.mtu)
        advice.mtu = message->mtu;
    set_parameters(
        link, advice,
        (struct neighbour_timers){advised_time(message->reachable_time, link->timers.reachable),
                                  advised_time(message->retransmit_time, link->timers.retry)});
}

static void take_on_link_prefix(struct nd_link *link, const struct prefix_option *option)
{
    struct on_link_prefix fresh = {option->prefix, end_of(link, option->valid)};
    VECTOR_FOREACH (known, &link->learned.prefixes) {
        if (prefix_equal(known->prefix, fresh.prefix)) {
            *known = fresh;
            return;
        }
    }
    if (option->valid && link->learned.prefixes.count < LEARNED_MAX)
        VECTOR_PUSH(&link->learned.prefixes, fresh);
}

static size_t count_slaac_addresses(const struct nd_link *link)
{
    size_t count = 0;
    VECTOR_FOREACH (address, &link->addresses)
        count += address->own.learned && !address_is_link_local(address->own.prefix.address);
    return count;
}

/* RFC 4862, 5.5.3. */
static void take_autonomous_prefix(struct nd_link *link, const struct prefix_option *option)
{
    struct prefix made = {ip6_address_from_mac(option->prefix.address, link->mac),
                          IP6_SUBNET_LENGTH};
    struct nd_address *address = nd_find_address(link, made.address);
    nanos_t valid_until = end_of(link, option->valid);
    if (option->prefix.length != IP6_SUBNET_LENGTH || option->preferred > option->valid)
        return;
    if (!address && option->valid && count_slaac_addresses(link) < LEARNED_MAX) {
        address =
            nd_add_address(link, (struct iface_address){made, .has_subnet = true, .learned = true,
                                                        .state = ADDRESS_TENTATIVE});
        address->valid_until = valid_until;
    }
    if (!address || !address->own.learned)
        return;
    /* Anyone can send an advertisement, so none may cut an address's life to under two hours. */
    nanos_t protected_until = MIN(address->valid_until, node_now(link->nd->node) + TWO_HOURS);
    address->valid_until = MAX(valid_until, protected_until);
    address->preferred_until = end_of(link, option->preferred);
}

/* A lifetime of 0 says only that the sender is no default router. The rest still holds (6.3.4). */
void nd_take_advertisement(struct nd_link *link, struct address router,
                           const struct nd_message *message)
{
    if (!nd_takes_advertisements(link) || iface_has_address(link->iface, router))
        return;
    take_router(link, router, message);
    take_parameters(link, message);
    struct reader options = message->options;
    for (struct prefix_option option; nd_next_prefix(&options, &option);) {
        if (!option.prefix.length || !prefix_is_routable(option.prefix))
            continue;
        if (option.flags & FLAG_ON_LINK)
            take_on_link_prefix(link, &option);
        if (option.flags & FLAG_AUTONOMOUS)
            take_autonomous_prefix(link, &option);
    }
    if (message->router_lifetime)
        link->learned.solicit_at = NEVER;
    link->nd->routes_outdated = true;
}

static nanos_t solicit(struct nd_link *link, nanos_t now)
{
    struct learned *learned = &link->learned;
    struct address source = iface_link_local(link->iface);
    if (!source.family || !link->iface->running)
        return NEVER;
    if (learned->solicit_at > now)
        return learned->solicit_at;

    struct nd_draft draft;
    struct writer *out = nd_begin(&draft, ROUTER_SOLICITATION);
    write_u32(out, 0);
    nd_write_mac_option(out, OPTION_SOURCE_MAC, link->mac);
    nd_link_send(link, source, IP6_ALL_ROUTERS, &draft);
    bool is_last = ++learned->solicitations == SOLICITATIONS_MAX;
    return learned->solicit_at = is_last ? NEVER : now + SOLICITATION_INTERVAL;
}

/* Forgets what ends by `now`, and returns when the next thing ends. */
static nanos_t expire(struct nd_link *link, nanos_t now)
{
    struct learned *learned = &link->learned;
    size_t count = learned->routers.count + learned->prefixes.count;
    nanos_t next = NEVER;
    for (size_t i = learned->routers.count; i-- > 0;) {
        if (learned->routers.items[i].expires <= now)
            VECTOR_REMOVE(&learned->routers, i);
        else
            next = MIN(next, learned->routers.items[i].expires);
    }
    for (size_t i = learned->prefixes.count; i-- > 0;) {
        if (learned->prefixes.items[i].expires <= now)
            VECTOR_REMOVE(&learned->prefixes, i);
        else
            next = MIN(next, learned->prefixes.items[i].expires);
    }
    link->nd->routes_outdated |= learned->routers.count + learned->prefixes.count != count;
    return next;
}

nanos_t nd_review_learned(struct nd_link *link)
{
    struct learned *learned = &link->learned;
    nanos_t now = node_now(link->nd->node);
    bool was_listening = learned->is_listening;
    learned->is_listening = nd_takes_advertisements(link) && link->iface->config.up;
    if (!learned->is_listening) {
        if (was_listening)
            set_parameters(link, (struct ip_advice){0}, (struct neighbour_timers){0});
        return expire(link, NEVER);
    }
    if (link->starts_anew || !was_listening) {
        learned->solicitations = 0;
        learned->solicit_at = now;
        link->nd->routes_outdated = true;
    }
    nanos_t next_expiry = expire(link, now), next_solicitation = solicit(link, now);
    return MIN(next_expiry, next_solicitation);
}
