/* IPv6 on the control thread: it starts with the node's first address, and stops with its last. */
#include "protocols/ip/ip6/ip6.h"

#define REASSEMBLY_TIMEOUT (60 * SECOND)

enum { SLOTS_MIN = 32, SLOTS_PER_ADDRESS = 16 };

static bool takes_a_slot(const struct iface_address *own)
{
    return iface_address_is_usable(own) && ip6_is_ordinary(address_bits(own->prefix.address));
}

static void insert_addresses(struct address_table6 *table, const struct iface *iface)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6) {
        ip6_t address = address_bits(own->prefix.address);
        table->running[iface->index / 8] |= (uint8_t)(1 << iface->index % 8);
        if (takes_a_slot(own))
            table->slots[ip6_slot_of(table, address)] = address;
    }
}

/* NULL if there is no address. */
static struct address_table6 *build_table(const struct node *node, const struct iface *leaving)
{
    size_t count = 0;
    bool has_any = false;
    GNET_FOREACH (iface, node) {
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6) {
            has_any |= iface != leaving;
            count += takes_a_slot(own);
        }
    }
    if (!has_any)
        return NULL;

    uint32_t slots = SLOTS_MIN;
    while (slots < count * SLOTS_PER_ADDRESS)
        slots *= 2;
    struct address_table6 *table = xcalloc(1, sizeof *table + slots * sizeof *table->slots);
    table->mask = slots - 1;
    table->room = (uint32_t)(slots / SLOTS_PER_ADDRESS - count);
    GNET_FOREACH (iface, node)
        if (iface != leaving && iface->config.up)
            insert_addresses(table, iface);
    return table;
}

bool ip6_add_addresses(struct ip *ip, const struct iface *iface)
{
    if (!ip6_is_on(ip))
        return !iface_primary(iface, FAMILY_IP6);
    struct address_table6 *table = ip->ip6->addresses;
    uint32_t new = 0;
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6) {
        ip6_t address = address_bits(own->prefix.address);
        new += takes_a_slot(own) && !table->slots[ip6_slot_of(table, address)];
    }
    if (new > table->room)
        return false;
    table->room -= new;
    if (iface->config.up)
        insert_addresses(table, iface);
    return true;
}

static void claim_ether_type(struct ip *ip)
{
    struct error error;
    struct ether_claim claim = {ETHER_TYPE_IP6, "ipv6",
                                .receiver = {ip6_input, ip, .takes_dry_runs = true}};
    if (!ip->ip6->has_ether_type && !core_claim_ether_type(ip->core, &claim, &error))
        log_warning(&ip->node->log, "IPv6 cannot receive: %s", error.text);
    else
        ip->ip6->has_ether_type = true;
}

static void release_ether_type(struct ip *ip)
{
    if (ip->ip6->has_ether_type)
        core_release_ether_type(ip->core, ETHER_TYPE_IP6);
    ip->ip6->has_ether_type = false;
}

static struct ip6 *ip6_new(struct ip *ip)
{
    struct ip6 *ip6 = NEW(struct ip6);
    ip6->reassembly = reassembly_new(ip, &ip->reassembly_review, REASSEMBLY_TIMEOUT);
    ip6->identification = (uint32_t)random_next(&ip->node->random);
    return ip6;
}

void ip6_update(struct ip *ip, const struct iface *leaving)
{
    struct address_table6 *table = build_table(ip->node, leaving);
    if (!table && !ip->ip6)
        return;
    struct ip6 *ip6 = ip->ip6 ? ip->ip6 : ip6_new(ip);
    struct address_table6 *old = ip6->addresses;
    if (!table)
        release_ether_type(ip);
    core_lock(ip->core);
    ip->ip6 = ip6;
    ip6->addresses = table;
    core_unlock(ip->core);
    if (table)
        claim_ether_type(ip);
    free(old);
}

void ip6_free(struct ip *ip)
{
    struct ip6 *ip6 = ip->ip6;
    if (!ip6)
        return;
    release_ether_type(ip);
    core_lock(ip->core);
    reassembly_clear(ip6->reassembly);
    core_unlock(ip->core);
    free(ip6->reassembly);
    free(ip6->addresses);
    free(ip6->path_mtus.items);
    free(ip6->advice.items);
    free(ip6);
}

void ip_set_advice(struct ip *ip, const struct iface *iface, struct ip_advice advice)
{
    if (!ip->ip6)
        return;
    __auto_type all = &ip->ip6->advice;
    core_lock(ip->core);
    for (size_t i = all->count; i-- > 0;)
        if (all->items[i].iface == iface->index)
            VECTOR_REMOVE(all, i);
    if (advice.mtu || advice.hop_limit)
        VECTOR_PUSH(all, (struct link_advice){iface->index, advice});
    core_unlock(ip->core);
}

size_t ip_list_path_mtus(struct ip *ip, struct path_mtu list[PATH_MTUS_MAX])
{
    size_t count = 0;
    if (!ip->ip6)
        return 0;
    core_lock(ip->core);
    VECTOR_FOREACH (path, &ip->ip6->path_mtus)
        if (path->expires > ip->core->now)
            list[count++] = *path;
    core_unlock(ip->core);
    return count;
}
