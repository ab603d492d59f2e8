/* Wherever a file gives an address or a subnet, it may give one of IPv6, or a list of both. */
#include "topologies/formats/reader.h"

static const struct prefix link_local = {{{0xfe800000}, FAMILY_IP6}, 10};
static const struct prefix multicast = {{{0xff000000}, FAMILY_IP6}, 8};

static void read_ip6(struct reader *reader, const struct yaml_value *value, const char *what,
                     enum ip6_form form, struct prefix *prefix)
{
    struct prefix parsed;
    struct error error;
    if (!read_parsed(reader, value, what, prefix_parse(value->text, &parsed, &error), &error))
        return;
    bool has_length = strchr(value->text, '/') != NULL;
    const char *fault = NULL;
    if (prefix_contains(link_local, parsed.address))
        fault = "is link-local; give those in config lines, with 'ifconfig addr add'";
    else if (!parsed.address.words[0] || !parsed.length ||
             prefix_contains(multicast, parsed.address))
        fault = "is not an address that routers forward";
    else if (form == IP6_SINGLE && parsed.length != family_bits(FAMILY_IP6))
        fault = "is not a single address";
    else if (form == IP6_SUBNET && !has_length)
        fault = "needs a length, such as /64";
    else if (form == IP6_SUBNET && !prefix_equal(parsed, prefix_network(parsed)))
        fault = "has host bits";
    if (fault) {
        problem(reader->problems, value->line, "%s: '%s' %s", what, value->text, fault);
        return;
    }
    *prefix = (struct prefix){parsed.address, has_length ? parsed.length : 0};
    reader->topology->ipv6 = true;
}

const struct yaml_value *read_ip6_part(struct reader *reader, const struct yaml_value *value,
                                       const char *what, enum ip6_form form, struct prefix *prefix)
{
    if (!value)
        return NULL;
    bool is_list = value->type == VALUE_LIST;
    const struct yaml_value *ip4 = NULL, *ip6 = NULL;
    for (size_t i = 0; i < (is_list ? value->items.count : 1); i++) {
        const struct yaml_value *item = is_list ? value->items.items[i] : value;
        bool is_ip6 = item->type == VALUE_SCALAR && strchr(item->text, ':');
        if (is_ip6 ? ip6 : ip4)
            problem(reader->problems, item->line, "%s: give at most one for IPv4 and one for IPv6",
                    what);
        *(is_ip6 ? &ip6 : &ip4) = item;
    }
    if (ip6)
        read_ip6(reader, ip6, what, form, prefix);
    return ip4;
}

void read_ip6_flag(struct reader *reader, const struct yaml_value *value)
{
    struct topology *topology = reader->topology;
    bool wanted = read_flag(reader, value, "ipv6");
    VECTOR_FOREACH (node, &topology->nodes)
        VECTOR_FOREACH (prefix, &(*node)->announce)
            topology->ipv6 |= prefix->address.family == FAMILY_IP6;
    if (topology->ipv6 && !wanted && !value_is_null(value))
        problem(reader->problems, value->line,
                "ipv6: the file has IPv6 addresses, so this must be true");
    topology->ipv6 |= wanted;
}
