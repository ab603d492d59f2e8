/* Neighbour solicitations and advertisements: IPv6's way to find a MAC (RFC 4861, 7.2). */
#include "protocols/nd/state.h"

static void send_solicitation(struct nd *nd, const struct nd_envelope *envelope,
                              struct address target)
{
    struct nd_draft draft;
    struct writer *out = nd_begin(&draft, NEIGHBOUR_SOLICITATION);
    write_u32(out, 0);
    nd_write_address(out, target);
    if (!address_is_unspecified(envelope->source))
        nd_write_mac_option(out, OPTION_SOURCE_MAC, envelope->iface->config.mac);
    nd_send(nd, envelope, &draft);
}

/* An address in the target's subnet saves it a question of its own when it answers our packets. */
static struct address source_towards(const struct iface *iface, struct address target)
{
    const struct iface_address *own = iface_subnet_of(iface, target);
    if (own && iface_address_is_usable(own))
        return own->prefix.address;
    return iface_link_local(iface);
}

void nd_solicit(struct resolver *resolver, const struct iface *iface, struct address target,
                struct mac to)
{
    struct nd_envelope envelope = {iface, source_towards(iface, target),
                                   mac_is_group(to) ? ip6_solicited_node(target) : target, &to};
    /* While all addresses are tentative, there is none to be answered at. The table tries again. */
    if (envelope.source.family)
        send_solicitation(CONTAINER_OF(resolver, struct nd, resolver), &envelope, target);
}

void nd_probe(struct nd *nd, const struct iface *iface, struct address own)
{
    send_solicitation(nd, &(struct nd_envelope){iface, IP6_UNSPECIFIED, ip6_solicited_node(own)},
                      own);
}

/* Only an advertisement that may override what its receiver knows carries the MAC. */
static void send_advertisement(struct nd *nd, const struct iface *iface, struct address own,
                               struct address destination, uint32_t flags)
{
    struct nd_draft draft;
    struct writer *out = nd_begin(&draft, NEIGHBOUR_ADVERTISEMENT);
    write_u32(out, (flags | (ip_is_forwarding(nd->ip) ? FLAG_ROUTER : 0)) << 24);
    nd_write_address(out, own);
    if (flags & FLAG_OVERRIDE)
        nd_write_mac_option(out, OPTION_TARGET_MAC, iface->config.mac);
    nd_send(nd, &(struct nd_envelope){iface, own, destination}, &draft);
}

void nd_announce(struct nd *nd, const struct iface *iface, struct address own)
{
    send_advertisement(nd, iface, own, IP6_ALL_NODES, FLAG_OVERRIDE);
}

void nd_learn(struct nd *nd, const struct iface *iface, struct address address, struct mac mac)
{
    struct neighbour_table *table = nd->resolver.table;
    if (nd->core->dry_run) {
        neighbour_dry_learn(table, iface, address, mac);
        return;
    }
    struct neighbour_entry *entry = neighbour_find(table, iface->index, address);
    neighbour_update_stale(table, entry ? entry : neighbour_create(table, iface->index, address),
                           mac);
}

/* RFC 4861, 7.2.3 and 7.2.4. Unlike ARP, it answers only for the addresses of that interface. */
bool nd_take_neighbour_solicitation(struct nd *nd, const gpacket_t *packet,
                                    const struct nd_message *message)
{
    const struct iface *iface = core_iface(nd->core, packet->frame.in);
    const struct iface_address *own = address_list_find(iface->config.addresses, message->target);
    struct address asker = ip_packet_source(packet);
    bool is_probe = address_is_unspecified(asker);
    if (!own)
        return false;
    /* Two nodes want the address at once, unless our own probe has come back (RFC 4862, 5.4.3). */
    if (!iface_address_is_usable(own))
        return is_probe &&
               !mac_equal(mac_load(packet->data.bytes + ETHER_SOURCE_AT), iface->config.mac);

    if (is_probe) {
        nd_announce(nd, iface, message->target);
        return false;
    }
    if (message->has_mac)
        nd_learn(nd, iface, asker, message->mac);
    bool asker_lacks_mac = address_is_multicast(ip_packet_destination(packet));
    send_advertisement(nd, iface, message->target, asker,
                       FLAG_SOLICITED | (asker_lacks_mac ? FLAG_OVERRIDE : 0));
    return false;
}

/* RFC 4861, 7.2.5. Returns whether the advertisement was believed. */
static bool update_entry(struct neighbour_table *table, struct neighbour_entry *entry,
                         const struct nd_message *message)
{
    bool is_resolving = entry->state == NEIGHBOUR_RESOLVING;
    struct mac mac = message->has_mac ? message->mac : neighbour_mac(entry);
    if (is_resolving && !message->has_mac)
        return false;
    if (!is_resolving && !(message->flags & FLAG_OVERRIDE) &&
        !mac_equal(mac, neighbour_mac(entry))) {
        neighbour_doubt(table, entry);
        return false;
    }
    if (message->flags & FLAG_SOLICITED && entry->state != NEIGHBOUR_STATIC)
        neighbour_update(table, entry, mac, NEIGHBOUR_LEARNED);
    else
        neighbour_update_stale(table, entry, mac);
    return true;
}

bool nd_take_neighbour_advertisement(struct nd *nd, const gpacket_t *packet,
                                     const struct nd_message *message)
{
    const struct iface *iface = core_iface(nd->core, packet->frame.in);
    if (iface_has_address(iface, message->target))
        return true;
    /* The entry that it would complete was never made. */
    if (nd->core->dry_run) {
        if (message->has_mac)
            nd_learn(nd, iface, message->target, message->mac);
        return false;
    }
    struct neighbour_table *table = nd->resolver.table;
    struct neighbour_entry *entry = neighbour_find(table, iface->index, message->target);
    bool is_believed = !entry || update_entry(table, entry, message);
    /* It may be one of our default routers, which has stopped being a router. */
    return is_believed && !(message->flags & FLAG_ROUTER) && address_is_link_local(message->target);
}
