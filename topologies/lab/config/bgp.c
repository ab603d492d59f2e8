/* The BGP of a router that has an `as`: eBGP on its borders, and a full mesh within its AS. */
#include "topologies/lab/config/config.h"
#include "topologies/model/families.h"
#include "topologies/model/systems.h"

/* One session carries both families (RFC 4760), so a policy on it holds for both. */
static void write_neighbour(const char *address, const struct topo_node *other, struct text *out)
{
    text_printf(out, "bgp neighbor %s remote-as %u\n", address, other->as);
    if (other->address6.family)
        text_printf(out, "bgp address-family ipv6 neighbor %s activate\n", address);
}

static void write_external_neighbours(const struct topo_end *own, struct text *out)
{
    VECTOR_FOREACH (member, &own->link->segment->members) {
        if (!are_external_neighbours(own, *member))
            continue;
        struct word address = ip4_word((*member)->address.address);
        const char *relation = relation_to(own, *member);
        write_neighbour(address.text, (*member)->node, out);
        if (relation)
            text_printf(out, "bgp neighbor %s relation %s\n", address.text, relation);
    }
}

/* Between loopbacks, so that a session outlives any one link. */
static void write_internal_neighbour(const struct topo_node *other, struct text *out)
{
    struct word address = ip4_word(other->loopback);
    write_neighbour(address.text, other, out);
    text_printf(out, "bgp neighbor %s update-source lo\n", address.text);
    text_printf(out, "bgp neighbor %s next-hop-self\n", address.text);
}

static void write_network(struct prefix prefix, struct text *out)
{
    if (prefix.address.family)
        text_printf(out, "bgp network %s\n", PREFIX_TEXT(prefix));
}

static void write_networks_of(const struct topo_node *router, enum family family, struct text *out)
{
    write_network(host_prefix(topo_node_loopback(router, family)), out);
    VECTOR_FOREACH (end, &router->interfaces)
        write_network(topo_segment_subnet((*end)->link->segment, family), out);
}

/* Each router speaks for its own, so they go when it does; and for those that have a list. */
static void write_default_networks(const struct topo_node *router, struct text *out)
{
    VECTOR_FOREACH (each, &router->system->routers)
        if (*each == router || (*each)->has_announce)
            for (enum family family = FAMILY_IP4; family <= FAMILY_IP6; family++)
                write_networks_of(*each, family, out);
}

static bool is_in_use(const struct topo_system *system, struct address address)
{
    VECTOR_FOREACH (router, &system->routers)
        if (address_equal(topo_node_loopback(*router, address.family), address) ||
            topo_node_end_near(*router, address))
            return true;
    return false;
}

static bool is_first_with_its_address(const struct topo_node *router, const struct prefix *prefix)
{
    for (const struct prefix *earlier = router->announce.items; earlier < prefix; earlier++)
        if (address_equal(answering_address(*earlier), answering_address(*prefix)))
            return false;
    return true;
}

/* Packets for the unused rest must end here, or they would go back out by a shorter prefix. */
static void write_announced(const struct topo_node *router, const struct prefix *prefix,
                            struct text *out)
{
    struct prefix first = host_prefix(answering_address(*prefix));
    if (first.address.family && !is_in_use(router->system, first.address) &&
        is_first_with_its_address(router, prefix))
        text_printf(out, "ifconfig addr add lo %s\n", PREFIX_TEXT(first));
    if (first.address.family)
        text_printf(out, "route add -net %s -blackhole -preference 254\n", PREFIX_TEXT(*prefix));
    write_network(*prefix, out);
}

/* The highest address on lo would be an announced one, which other routers may have too. */
struct word config_router_id_option(const struct topo_node *router)
{
    if (!router->announce.count || !router->loopback)
        return (struct word){0};
    return word_printf(" -router-id %s", IP4_TEXT(router->loopback));
}

void config_bgp(const struct topo_node *router, struct text *out)
{
    if (!router->system)
        return;
    text_printf(out, "bgp enable %u%s\n", router->as, config_router_id_option(router).text);
    VECTOR_FOREACH (end, &router->interfaces)
        write_external_neighbours(*end, out);
    VECTOR_FOREACH (other, &router->system->routers)
        if (*other != router)
            write_internal_neighbour(*other, out);
    if (!router->has_announce)
        write_default_networks(router, out);
    VECTOR_FOREACH (prefix, &router->announce)
        write_announced(router, prefix, out);
}
