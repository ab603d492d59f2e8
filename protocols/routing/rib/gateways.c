/* The list of gateways, and whether the direct ones are neighbours. See gateways.h. */
#include "protocols/routing/rib/private.h"

/* By address first, so that the gateways within a prefix stand together. */
static int compare(const struct nexthop *a, const struct nexthop *b)
{
    uint32_t left = a->gateway.words[0], right = b->gateway.words[0];
    if (left != right && a->gateway.family == b->gateway.family)
        return left < right ? -1 : 1;
    int order = address_compare(a->gateway, b->gateway);
    return order ? order : nexthop_compare(a, b);
}

/* How many gateways come before `hop`. */
static size_t position_of(const struct rib *rib, const struct nexthop *hop)
{
    size_t low = 0;
    for (size_t high = rib->gateways.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (compare(&rib->gateways.items[middle]->hop, hop) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct gateway *gateway_find(const struct rib *rib, const struct nexthop *hop)
{
    size_t at = position_of(rib, hop);
    if (at == rib->gateways.count || nexthop_compare(&rib->gateways.items[at]->hop, hop))
        return NULL;
    return rib->gateways.items[at];
}

static void check_direct(const struct rib *rib, struct gateway *gateway)
{
    const struct nexthop *hop = &gateway->hop;
    const struct iface *iface = core_iface(rib->node->core, hop->iface);
    if (iface && nexthop_has_gateway(hop)) {
        bool on_link = hop->onlink || rib_is_on_link(rib, iface, hop->gateway);
        if (gateway->own || on_link || gateway->on_link)
            gateway->dormant = gateway->own || !on_link;
        gateway->on_link = on_link;
    }
    gateway->working = iface && iface->running && !gateway->dormant;
}

static void check_own(const struct rib *rib, struct gateway *gateway, const struct iface *leaving)
{
    const struct nexthop *hop = &gateway->hop;
    const struct iface *owner = nexthop_has_gateway(hop) ? gateway_clash(rib->node, hop) : NULL;
    gateway->own = owner && owner != leaving;
}

static struct gateway *gateway_new(struct rib *rib, const struct nexthop *hop)
{
    struct gateway *gateway = NEW(struct gateway);
    gateway->hop = *hop;
    VECTOR_INSERT(&rib->gateways, position_of(rib, hop), gateway);

    check_own(rib, gateway, NULL);
    if (nexthop_is_recursive(hop)) {
        gateway->progress = OUTDATED;
        gateway_resolve(rib, gateway);
    } else {
        check_direct(rib, gateway);
    }
    return gateway;
}

struct gateway *gateway_get(struct rib *rib, const struct nexthop *hop)
{
    struct gateway *gateway = gateway_find(rib, hop);
    if (!gateway)
        gateway = gateway_new(rib, hop);
    gateway->references++;
    return gateway;
}

void gateway_release(struct rib *rib, struct gateway *gateway)
{
    if (--gateway->references)
        return;
    if (!gateway->deleted)
        VECTOR_REMOVE(&rib->gateways, position_of(rib, &gateway->hop));
    resolution_release(gateway->resolution);
    free(gateway);
}

bool gateway_is_dormant(const struct rib *rib, const struct nexthop *hop)
{
    const struct gateway *gateway = gateway_find(rib, hop);
    return gateway && (gateway->dormant || gateway->own);
}

bool gateway_is_trusted(const struct rib *rib, const struct nexthop *hop)
{
    const struct gateway *gateway = gateway_find(rib, hop);
    return gateway && nexthop_has_gateway(hop) && !nexthop_is_recursive(hop) && !gateway->on_link &&
           !gateway_is_dormant(rib, hop);
}

void gateway_set_dormant(struct rib *rib, const struct nexthop *hop, bool dormant)
{
    struct gateway *gateway = gateway_find(rib, hop);
    if (!gateway || nexthop_is_recursive(hop) || gateway->dormant == dormant)
        return;
    check_direct(rib, gateway);
    gateway->dormant = dormant;
    check_direct(rib, gateway);
    rib->gateways_outdated = true;
    task_schedule(&rib->commit);
}

void rib_trust_gateway(struct rib *rib, struct nexthop hop)
{
    gateway_set_dormant(rib, &hop, false);
}

void gateways_note_route(struct rib *rib, const struct prefix *prefix)
{
    size_t at = position_of(rib, &(struct nexthop){prefix->address});
    if (at < rib->gateways.count && prefix_contains(*prefix, rib->gateways.items[at]->hop.gateway))
        rib->gateways_outdated = true;
}

void gateways_note_addresses(struct rib *rib, const struct iface *leaving)
{
    VECTOR_FOREACH (gateway, &rib->gateways)
        check_own(rib, *gateway, leaving);
}

void gateways_forget_interface(struct rib *rib, uint16_t iface)
{
    size_t kept = 0;
    VECTOR_FOREACH (each, &rib->gateways) {
        struct gateway *gateway = *each;
        gateway->deleted = gateway->hop.iface == iface;
        if (gateway->deleted)
            gateway->working = false;
        else
            rib->gateways.items[kept++] = gateway;
    }
    rib->gateways.count = kept;
}

void gateways_update(struct rib *rib)
{
    rib->gateways_outdated = false;
    VECTOR_FOREACH (gateway, &rib->gateways) {
        if (nexthop_is_recursive(&(*gateway)->hop))
            (*gateway)->progress = OUTDATED;
        else
            check_direct(rib, *gateway);
    }
    VECTOR_FOREACH (gateway, &rib->gateways)
        gateway_resolve(rib, *gateway);
}
