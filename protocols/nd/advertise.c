/* A router's advertisements (RFC 4861, 6.2): at random intervals, on a change, and when asked. */
#include "protocols/nd/state.h"

#define INITIAL_INTERVAL_MAX (16 * SECOND)
#define DELAY_BETWEEN_MIN (3 * SECOND)
#define DELAY_AFTER_CHANGE (100 * MILLISECOND)

enum { INITIAL_ADVERTISEMENTS = 3 };

const struct advertising advertising_defaults = {600 * SECOND, 1800 * SECOND, 30 * DAY, 7 * DAY};

/* For a routing protocol that finds its neighbours by them. */
static const struct advertising presence_only = {10 * SECOND};

static const struct advertising *options_of(const struct nd_link *link)
{
    return link->advertiser.configured ? link->advertiser.configured : &presence_only;
}

static void write_prefix(struct writer *out, const struct advertising *options,
                         struct prefix prefix)
{
    if (writer_room(out) < PREFIX_OPTION_LENGTH)
        return;
    write_u8(out, OPTION_PREFIX);
    write_u8(out, PREFIX_OPTION_LENGTH / ND_OPTION_UNIT);
    write_u8(out, (uint8_t)prefix.length);
    write_u8(out, FLAG_ON_LINK | (prefix.length == IP6_SUBNET_LENGTH ? FLAG_AUTONOMOUS : 0));
    write_u32(out, (uint32_t)(options->valid / SECOND));
    write_u32(out, (uint32_t)(options->preferred / SECOND));
    write_u32(out, 0);
    nd_write_address(out, prefix.address);
}

static void write_prefixes(struct writer *out, const struct iface *iface,
                           const struct advertising *options)
{
    for (size_t i = 0; i < options->prefix_count; i++)
        write_prefix(out, options, options->prefixes[i]);
    struct prefix subnet;
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6)
        if (!options->prefix_count && iface_connected_prefix(iface, own, &subnet))
            write_prefix(out, options, subnet);
}

/* A node that does not forward, or has stopped advertising, offers itself to nobody. */
static void write_advertisement(const struct nd_link *link, struct nd_draft *draft)
{
    const struct advertising *options = options_of(link);
    bool is_on = link->advertiser.is_on, is_router = is_on && ip_is_forwarding(link->nd->ip);
    struct writer *out = nd_begin(draft, ROUTER_ADVERTISEMENT);
    write_u8(out, ip_default_ttl(link->nd->ip));
    write_u8(out, 0); /* no flags: there is no DHCPv6 */
    write_u16(out, is_router ? (uint16_t)(options->router_lifetime / SECOND) : 0);
    write_u32(out, 0); /* the hosts keep their own reachable time */
    write_u32(out, 0); /* and retransmission timer */
    nd_write_mac_option(out, OPTION_SOURCE_MAC, link->iface->config.mac);
    if (options->mtu) {
        write_u32(out, OPTION_MTU << 24 | 1 << 16);
        write_u32(out, options->mtu);
    }
    if (is_on && link->advertiser.configured)
        write_prefixes(out, link->iface, options);
}

/* Random, so that the routers of a link do not fall into step (6.2.4). */
static nanos_t next_interval(struct nd_link *link)
{
    nanos_t longest = options_of(link)->interval, shortest = longest / 3;
    nanos_t interval = shortest + (nanos_t)(random_fraction(&link->nd->node->random) *
                                            (double)(longest - shortest));
    if (link->advertiser.initial_left && --link->advertiser.initial_left)
        return MIN(interval, INITIAL_INTERVAL_MAX);
    return interval;
}

nanos_t nd_review_advertiser(struct nd_link *link)
{
    struct advertiser *advertiser = &link->advertiser;
    struct address source = iface_link_local(link->iface);
    nanos_t now = node_now(link->nd->node);
    bool can_send = source.family && link->iface->running && !nd_obstacle(link->iface);
    bool was_on = advertiser->is_on;
    advertiser->is_on =
        can_send && link->runs && (advertiser->configured || link->needs[ND_ADVERTISEMENTS]);
    if (!can_send || (!advertiser->is_on && !was_on))
        return NEVER;

    struct nd_draft draft;
    write_advertisement(link, &draft);
    uint64_t digest = hash_bytes(source.words[3] + (uint64_t)options_of(link)->interval,
                                 draft.bytes, draft.out.length);
    if (!was_on || link->starts_anew || digest != advertiser->digest) {
        advertiser->digest = digest;
        advertiser->initial_left = INITIAL_ADVERTISEMENTS;
        advertiser->send_at = advertiser->is_on ? advertiser->sent_at + DELAY_AFTER_CHANGE : now;
    }
    if (advertiser->send_at <= now) {
        nd_link_send(link, source, IP6_ALL_NODES, &draft);
        advertiser->sent_at = now;
        advertiser->send_at = now + next_interval(link);
    }
    return advertiser->is_on ? advertiser->send_at : NEVER;
}

/* A host that has an address gets an answer of its own, which disturbs nobody else (RFC 7772). */
void nd_take_solicitation(struct nd_link *link, struct address host)
{
    struct advertiser *advertiser = &link->advertiser;
    struct address source = iface_link_local(link->iface);
    if (!advertiser->is_on || !source.family)
        return;
    if (address_is_unspecified(host)) {
        advertiser->send_at = MIN(advertiser->send_at, advertiser->sent_at + DELAY_BETWEEN_MIN);
        return;
    }
    struct nd_draft draft;
    write_advertisement(link, &draft);
    nd_link_send(link, source, host, &draft);
}
