#include "protocols/ip/addresses.h"

#include "protocols/ip/state.h"

enum { SLOTS_MIN = 64, SLOTS_PER_ADDRESS = 16 };

static void insert(struct address_table *table, ip4_t address, const struct iface *iface,
                   enum address_kind kind)
{
    struct address_slot *slot = &table->slots[address_slot_of(table, address)];
    if (address && slot->kind != ADDRESS_OWN)
        *slot = (struct address_slot){address, iface->index, (uint8_t)kind};
}

static void insert_addresses(struct address_table *table, const struct iface *iface)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4) {
        struct prefix4 address = prefix_to_ip4(own->prefix);
        insert(table, address.address, iface, ADDRESS_OWN);
        /* Both addresses of a /31 are hosts (RFC 3021). */
        if (address.length < 31 && !iface_is_loopback(iface))
            insert(table, prefix4_last(address), iface, ADDRESS_BROADCAST);
    }
}

struct address_table *address_table_build(const struct node *node, const struct iface *leaving)
{
    size_t addresses = 0;
    GNET_FOREACH (iface, node)
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
            addresses++;
    uint32_t slots = SLOTS_MIN;
    while (slots < addresses * SLOTS_PER_ADDRESS)
        slots *= 2;
    struct address_table *table = xcalloc(1, sizeof *table + slots * sizeof *table->slots);
    table->mask = slots - 1;
    table->room = (uint32_t)(slots / SLOTS_PER_ADDRESS - addresses);

    GNET_FOREACH (iface, node)
        if (iface != leaving && iface->config.up)
            insert_addresses(table, iface);
    return table;
}

bool address_table_add(struct address_table *table, const struct iface *iface)
{
    uint32_t new = 0;
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
        new += address_iface(table, address_to_ip4(own->prefix.address)) != iface->index;
    if (new > table->room)
        return false;
    table->room -= new;
    if (iface->config.up)
        insert_addresses(table, iface);
    return true;
}

bool ip_check_source(const struct ip *ip, struct address source, struct error *error)
{
    if (address_is_unspecified(source) || ip_kind_of(ip, source, 0) == ADDRESS_OWN)
        return true;
    const struct iface *owner = gnet_owner_of(ip->node, source);
    if (owner && owner->config.up && !address_is_loopback(source))
        return fail(error, "%s has not passed duplicate address detection; see `ipv6 show`",
                    ADDRESS_TEXT(source));
    return fail(error, "%s is not the address of an interface that is up; see `ifconfig show`",
                ADDRESS_TEXT(source));
}

bool ip_check_envelope(const struct ip *ip, const struct ip_envelope *envelope, struct error *error)
{
    if (envelope->source.family && envelope->source.family != envelope->destination.family)
        return fail(error, "one of %s and %s is IPv4 and the other IPv6",
                    ADDRESS_TEXT(envelope->source), ADDRESS_TEXT(envelope->destination));
    return ip_check_source(ip, envelope->source, error);
}

struct ip_envelope ip_envelope_back(const struct ip *ip, const struct datagram *datagram)
{
    uint16_t zone = datagram->iface ? datagram->iface->index : 0;
    bool asked_us = ip_kind_of(ip, datagram->destination, zone) == ADDRESS_OWN;
    return (struct ip_envelope){asked_us ? datagram->destination : ADDRESS_NONE, datagram->source,
                                .zone = zone};
}
