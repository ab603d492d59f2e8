/* ip-address(8), ip-route(8) and ip-neighbour(8). Keywords are tried in the order that ip does. */
#include <ctype.h>
#include <string.h>

#include "topologies/formats/kathara/network/private.h"
#include "topologies/model/settings.h"

static bool looks_like_address(const char *word)
{
    return word && (isdigit((unsigned char)*word) || strchr(word, ':') || !strcmp(word, "default"));
}

static bool only_shows(struct reading *reading)
{
    return !*reading->next || take_short(reading, "show") || take_short(reading, "list") ||
           take_one_of(reading, "lst ls get help ");
}

static bool refuse_action(struct reading *reading)
{
    return looks_like_address(*reading->next)
               ? refuse_without(reading, "add")
               : refuse_word(reading, "add replace change delete flush show ");
}

static bool flush_addresses(struct reading *reading)
{
    struct device *device;
    take(reading, "dev");
    if (!take_device(reading, &device))
        return false;
    if (*reading->next)
        return leave_unread(reading);
    for (size_t i = device->addresses.count; i-- > 0;)
        if (!reading->family || device->addresses.items[i].prefix.address.family == reading->family)
            kernel_delete_address(reading, device, i);
    return true;
}

struct address_request {
    struct device *device;
    struct prefix prefix;
    const char *label;
};

static bool read_address_option(struct reading *reading, struct address_request *request)
{
    const char *unused;
    if (take(reading, "dev"))
        return take_device(reading, &request->device);
    if (take(reading, "label"))
        return take_word(reading, "a label", &request->label);
    if (take_one_of(reading, "brd scope valid_lft preferred_lft ") ||
        take_short(reading, "broadcast"))
        return take_word(reading, "a value", &unused);
    if (take_one_of(reading, "nodad home mngtmpaddr optimistic "))
        return true;
    if (take_one_of(reading, "peer remote anycast metric noprefixroute autojoin "))
        return leave_unread(reading);
    if (kernel_network_find(reading->network, *reading->next))
        return refuse_without(reading, "dev");
    if (is_one_of(*reading->next, "netmask mask ") || **reading->next == '/')
        return refuse(reading, "ip wants the length joined to the address, as in 10.0.0.1/24");
    if (!request->prefix.address.family &&
        (take(reading, "local") || looks_like_address(*reading->next)))
        return take_prefix(reading, &request->prefix);
    return refuse_word(reading, "dev label broadcast scope ");
}

static bool read_address(struct reading *reading)
{
    bool adds = take_short(reading, "add");
    bool replaces = !adds && (take_short(reading, "change") || take_short(reading, "replace"));
    if (!adds && !replaces && !take_short(reading, "delete"))
        return take_short(reading, "flush") ? flush_addresses(reading)
                                            : only_shows(reading) || refuse_action(reading);
    struct address_request request = {.label = ""};
    while (*reading->next)
        if (!read_address_option(reading, &request))
            return false;
    struct device *device = request.device;
    if (!device || !request.prefix.address.family)
        return refuse(reading, "this needs an address and 'dev' with an interface");
    for (size_t i = 0; !adds && i < device->addresses.count; i++)
        if (address_equal(device->addresses.items[i].prefix.address, request.prefix.address)) {
            if (!replaces)
                kernel_delete_address(reading, device, i);
            return true;
        }
    if (!adds && !replaces)
        return refuse(reading, "%s does not have %s", device->name, PREFIX_TEXT(request.prefix));
    return kernel_add_address(reading, device, request.prefix, request.label);
}

static bool read_destination(struct reading *reading, struct kernel_route *route, bool *given)
{
    take(reading, "to");
    int type = *reading->next ? choice_find(route_type_names, *reading->next, "", NULL) : -1;
    if (type >= 0) {
        route->type = (enum route_type)type;
        reading->next++;
    }
    *given = true;
    if (take_one_of(reading, "default all any "))
        return true;
    return looks_like_address(*reading->next) ? take_prefix(reading, &route->prefix)
                                              : refuse_word(reading, "default blackhole via dev ");
}

static bool read_route_option(struct reading *reading, struct kernel_route *route, bool *has_prefix)
{
    struct kernel_hop *hop = &route->hops[MAX(route->hop_count, 1) - 1];
    int64_t number;
    const char *word;
    if (take(reading, "via")) {
        take_one_of(reading, "inet inet6 ");
        return take_address(reading, &hop->gateway);
    }
    if (take_one_of(reading, "dev oif "))
        return take_device(reading, &hop->device);
    if (take(reading, "src"))
        return take_address(reading, &route->source);
    if (take(reading, "onlink"))
        return hop->onlink = true;
    if (take(reading, "nexthop"))
        return ++route->hop_count <= HOPS_MAX || leave_unread(reading);
    if (take_one_of(reading, "metric priority preference ")) {
        bool taken = take_number(reading, "a metric", UINT32_MAX, &number);
        route->metric = taken ? (uint32_t)number : 0;
        return taken;
    }
    if (take_one_of(reading, "proto protocol scope pref "))
        return take_word(reading, "a value", &word);
    if (take_one_of(reading, "weight table "))
        return take_one_of(reading, "1 main ") || leave_unread(reading);
    if (take_one_of(reading, "mtu advmss tos dsfield from encap vrf nhid initcwnd initrwnd rtt "
                             "window congctl realm expires local broadcast multicast throw nat "))
        return leave_unread(reading);
    if (is_one_of(*reading->next, "gw gateway "))
        return refuse(reading, "ip does not know '%s'; did you mean 'via'?", *reading->next);
    if (!*has_prefix)
        return read_destination(reading, route, has_prefix);
    if (kernel_network_find(reading->network, *reading->next))
        return refuse_without(reading, "dev");
    return looks_like_address(*reading->next) ? refuse_without(reading, "via")
                                              : refuse_word(reading, "via dev metric nexthop src ");
}

static bool read_routes(struct reading *reading)
{
    static const struct {
        const char *word;
        enum route_change change;
    } actions[] = {{"add", ROUTE_ADD},         {"change", ROUTE_REPLACE},
                   {"replace", ROUTE_REPLACE}, {"prepend", ROUTE_PREPEND},
                   {"append", ROUTE_APPEND},   {"delete", ROUTE_DELETE}};
    size_t i = 0;
    while (i < ARRAY_SIZE(actions) && !take_short(reading, actions[i].word))
        i++;
    if (i == ARRAY_SIZE(actions) && take_short(reading, "flush"))
        return take(reading, "cache") || leave_unread(reading);
    if (i == ARRAY_SIZE(actions))
        return only_shows(reading) || refuse_action(reading);

    struct kernel_route route = {0};
    bool has_prefix = false;
    while (*reading->next)
        if (!read_route_option(reading, &route, &has_prefix))
            return false;
    if (!has_prefix)
        return refuse(reading, "this route needs a destination, such as 'default'");
    enum family *family = &route.prefix.address.family;
    if (!*family)
        *family = MAX(MAX(reading->family, route.hops[0].gateway.family), FAMILY_IP4);
    return kernel_change_route(reading, actions[i].change, &route);
}

static bool read_neighbour(struct reading *reading)
{
    bool adds = take_short(reading, "add") || take_short(reading, "change") ||
                take_short(reading, "replace");
    if (!adds && !take_short(reading, "delete"))
        return take_short(reading, "flush") || only_shows(reading) || refuse_action(reading);
    struct kernel_neighbour neighbour = {0};
    const char *state;
    for (bool good = true; *reading->next || !good;) {
        if (!good)
            return false;
        if (take(reading, "proxy"))
            good = leave_unread(reading);
        else if (take(reading, "dev"))
            good = take_device(reading, &neighbour.device);
        else if (take_short(reading, "lladdr"))
            good = take_mac(reading, &neighbour.mac);
        else if (take(reading, "nud"))
            good = take_word(reading, "a state", &state);
        else if (!take_one_of(reading, "to router "))
            good = take_address(reading, &neighbour.address);
    }
    if (!neighbour.device || !neighbour.address.family || (adds && mac_is_zero(neighbour.mac)))
        return refuse(reading, "this needs an address, 'lladdr' and 'dev'");
    if (!adds)
        neighbour.mac = (struct mac){{0}};
    return kernel_set_neighbour(reading, neighbour);
}

bool read_ip(struct reading *reading)
{
    while (*reading->next && **reading->next == '-') {
        bool is_long = take_one_of(reading, "-f -family ");
        if (take(reading, is_long ? "inet" : "-4"))
            reading->family = FAMILY_IP4;
        else if (take(reading, is_long ? "inet6" : "-6"))
            reading->family = FAMILY_IP6;
        else if (!take_one_of(reading, "-s -d -o -c -br -brief -color "))
            return leave_unread(reading);
    }
    if (take_short(reading, "address"))
        return read_address(reading);
    if (take_short(reading, "route"))
        return read_routes(reading);
    if (take_short(reading, "neighbor") || take_short(reading, "neighbour"))
        return read_neighbour(reading);
    if (take_short(reading, "link"))
        return read_ip_link(reading);
    if (take_short(reading, "rule") || take_short(reading, "tunnel") ||
        take_one_of(reading,
                    "addrlabel maddr maddress mroute mrule xfrm nexthop vrf sr token "
                    "tuntap netns l2tp tcp_metrics monitor macsec mptcp fou ntable netconf "))
        return leave_unread(reading);
    return refuse_word(reading, "address addr route link neighbour neigh ");
}
