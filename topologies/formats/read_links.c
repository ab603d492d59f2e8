/* Reads the links of a topology file. A link of three or more names becomes a switch. */

#include "base/text/area_id.h"
#include "topologies/formats/reader.h"
#include "topologies/model/progress.h"
#include "topologies/model/settings.h"
#include "topologies/model/systems.h"

/* A link and an end both take every setting, after their own keys. */
enum {
    ENDS,
    SUBNET,
    WIRE,
    VLAN,
    TRUNK,
    NATIVE,
    DOWN,
    DHCP,
    AREA,
    RELATION,
    LINK_SETTINGS,
    LINK_KEYS = LINK_SETTINGS + SETTINGS
};
static const char *const link_keys[] = {"ends",  "subnet",   "wire",        "vlan",
                                        "trunk", "native",   "down",        "dhcp",
                                        "area",  "relation", SETTING_NAMES, NULL};

enum { NODE, ADDRESS, MAC, INTERFACE, END_SETTINGS, END_KEYS = END_SETTINGS + SETTINGS };
static const char *const end_keys[] = {"node", "addr", "mac", "interface", SETTING_NAMES, NULL};

/* What an entry under `links` says of all its ends. */
struct entry {
    struct topo_link link;
    struct link_settings settings;
};

static const struct yaml_value *
end_list(const struct yaml_value *item, const struct yaml_value **fields, struct problems *problems)
{
    const struct yaml_value *ends = item;
    if (item->type == VALUE_MAP && value_fields(item, "a link", link_keys, fields, problems))
        ends = fields[ENDS];
    if (ends && ends->type == VALUE_LIST && ends->items.count >= 2)
        return ends;
    problem(problems, item->line,
            "a link needs two or more ends, such as '[r1, r2]' or 'ends: [r1, r2]'");
    return NULL;
}

static const struct yaml_value *
end_name(const struct yaml_value *end, const struct yaml_value **fields, struct problems *problems)
{
    if (end->type != VALUE_MAP)
        return end;
    value_fields(end, "an end", end_keys, fields, problems);
    if (!fields[NODE])
        problem(problems, end->line, "this end needs a 'node'");
    return fields[NODE];
}

/* Comes before any link is read, so that the switch of a LAN takes no name that the file uses. */
static void declare_routers(struct reader *reader, const struct yaml_value *item)
{
    struct problems noted_later = {0};
    const struct yaml_value *link_fields[LINK_KEYS] = {0};
    const struct yaml_value *ends = end_list(item, link_fields, &noted_later);
    for (size_t i = 0; ends && i < ends->items.count; i++) {
        const struct yaml_value *fields[END_KEYS] = {0};
        const struct yaml_value *name = end_name(ends->items.items[i], fields, &noted_later);
        if (name && name->type == VALUE_SCALAR && topology_check_name(name->text, NULL) &&
            !topology_find(reader->topology, name->text, NULL))
            topology_add_node(reader->topology, name->text, KIND_ROUTER, name->line,
                              reader->problems);
    }
    problems_free(&noted_later);
}

static void read_settings(struct reader *reader, const struct yaml_value *const *fields,
                          struct link_settings *settings)
{
    for (enum setting_key key = 0; key < SETTINGS; key++) {
        const char *text = value_text(fields[key], setting_names[key], reader->problems);
        struct error error;
        if (text)
            read_parsed(reader, fields[key], setting_names[key],
                        link_setting_parse(settings, key, text, &error), &error);
    }
}

/* An address without a length gets length 0, and later that of its subnet. */
static bool read_prefix(struct reader *reader, const struct yaml_value *value, const char *what,
                        struct prefix4 *prefix)
{
    const char *text = value_text(value, what, reader->problems);
    struct prefix4 parsed;
    struct error error;
    if (!text || !read_parsed(reader, value, what, prefix4_parse(text, &parsed, &error), &error))
        return false;
    if (!parsed.address || !parsed.length) {
        problem(reader->problems, value->line, "%s: '%s' cannot be on a link", what, text);
        return false;
    }
    *prefix = (struct prefix4){parsed.address, strchr(text, '/') ? parsed.length : 0};
    return true;
}

static void read_subnet(struct reader *reader, const struct yaml_value *value,
                        struct topo_link *link)
{
    if (value)
        link->subnet_line = value->line;
    value = read_ip6_part(reader, value, "subnet", IP6_SUBNET, &link->subnet6);
    struct prefix4 subnet;
    if (!read_prefix(reader, value, "subnet", &subnet))
        return;
    if (!subnet.length) {
        problem(reader->problems, value->line, "subnet: '%s' needs a length, such as /24",
                value->text);
    } else if (!prefix4_equal(subnet, prefix4_network(subnet))) {
        problem(reader->problems, value->line, "subnet: '%s' has host bits; did you mean %s?",
                value->text, PREFIX4_TEXT(prefix4_network(subnet)));
    } else {
        link->subnet = subnet;
    }
}

static void read_vlans(struct reader *reader, const struct yaml_value *const *fields,
                       struct topo_link *link)
{
    int64_t vlan;
    if (read_number(reader, fields[VLAN], "vlan", 1, VLAN_MAX, &vlan))
        link->vlan = (uint16_t)vlan;
    if (fields[NATIVE] && value_is_null(fields[TRUNK]))
        problem(reader->problems, fields[NATIVE]->line, "only a trunk has a native VLAN");
    if (!value_is_list(fields[TRUNK], "trunk", reader->problems))
        return;

    bool listed[VLAN_MAX + 1] = {false};
    if (read_number(reader, fields[NATIVE], "native", 1, VLAN_MAX, &vlan)) {
        link->native = (uint16_t)vlan;
        listed[vlan] = true;
    }
    VECTOR_FOREACH (item, &fields[TRUNK]->items)
        if (read_number(reader, *item, "trunk", 1, VLAN_MAX, &vlan))
            listed[vlan] = true;
    for (unsigned number = 1; number <= VLAN_MAX; number++)
        if (listed[number])
            VECTOR_PUSH(&link->trunk, (uint16_t)number);
    if (fields[TRUNK]->items.count == 0)
        problem(reader->problems, fields[TRUNK]->line, "a trunk needs at least one VLAN");
}

static void read_area(struct reader *reader, const struct yaml_value *value, struct topo_link *link)
{
    const char *text = value_text(value, "area", reader->problems);
    struct error error;
    link->has_area = text && read_parsed(reader, value, "area",
                                         area_id_parse(text, &link->area, &error), &error);
}

static void read_entry(struct reader *reader, const struct yaml_value *const *fields,
                       struct entry *entry)
{
    read_subnet(reader, fields[SUBNET], &entry->link);
    read_vlans(reader, fields, &entry->link);
    read_area(reader, fields[AREA], &entry->link);
    entry->link.relation =
        (enum link_relation)(read_choice(reader, fields[RELATION], "relation", relation_names) + 1);
    int wire = read_choice(reader, fields[WIRE], "wire", wire_names);
    entry->link.wire = (enum wire)MAX(wire, WIRE_RING);
    entry->link.down = read_flag(reader, fields[DOWN], "down");
    entry->link.dhcp = read_flag(reader, fields[DHCP], "dhcp");
    read_settings(reader, fields + LINK_SETTINGS, &entry->settings);
}

static void read_mac(struct reader *reader, const struct yaml_value *value, struct mac *mac)
{
    const char *text = value_text(value, "mac", reader->problems);
    struct error error;
    if (text && read_parsed(reader, value, "mac", mac_parse(text, mac, &error), &error) &&
        (mac_is_group(*mac) || mac_is_zero(*mac)))
        problem(reader->problems, value->line, "mac: %s is not the address of one station", text);
}

static void read_interface(struct reader *reader, const struct yaml_value *value,
                           struct topo_end *end)
{
    const char *text = value_text(value, "interface", reader->problems);
    struct error error;
    if (text)
        read_parsed(reader, value, "interface", topo_end_pin(end, text, &error), &error);
}

static void read_addresses(struct reader *reader, const struct yaml_value *value,
                           struct topo_end *end)
{
    end->line = value->line;
    end->unaddressed = value->type == VALUE_SCALAR && strcmp(value->text, "none") == 0;
    if (end->unaddressed)
        return;
    value = read_ip6_part(reader, value, "addr", IP6_ON_LINK, &end->address6);
    read_prefix(reader, value, "addr", &end->address);
}

static bool is_by_vlan(const struct yaml_value *address)
{
    return address && address->type == VALUE_MAP;
}

/* addr: {10: 10.1.10.1/24, 20: 10.1.20.1/24} */
static void read_vlan_addresses(struct reader *reader, const struct yaml_value *value,
                                struct topo_end *end)
{
    const struct yaml_value *fields[END_KEYS] = {0};
    struct problems noted_before = {0};
    end_name(value, fields, &noted_before);
    problems_free(&noted_before);
    const struct yaml_value *map = fields[ADDRESS];
    for (size_t i = 0; is_by_vlan(map) && i + 1 < map->items.count; i += 2) {
        const struct yaml_value *key = map->items.items[i], *address = map->items.items[i + 1];
        int64_t vlan;
        if (!read_number(reader, key, "addr: a VLAN", 1, VLAN_MAX, &vlan))
            continue;
        struct topo_end *subinterface = topo_end_in_vlan(end, (uint16_t)vlan);
        if (!subinterface)
            problem(reader->problems, key->line, "addr: '%s' has no subinterface in VLAN %d here",
                    end->node->name, (int)vlan);
        else if (subinterface->unaddressed || subinterface->address.address ||
                 subinterface->address6.address.family)
            problem(reader->problems, key->line, "addr: VLAN %d is repeated", (int)vlan);
        else
            read_addresses(reader, address, subinterface);
    }
}

/* Its node stays NULL if there is none of that name. */
static struct topo_end read_end(struct reader *reader, const struct yaml_value *value,
                                const struct entry *entry)
{
    const struct yaml_value *fields[END_KEYS] = {0};
    const struct yaml_value *name = end_name(value, fields, reader->problems);
    struct topo_end end = {.settings = entry->settings, .line = value->line};
    struct error error;
    if (name && name->type == VALUE_SCALAR && !topology_check_name(name->text, &error))
        problem(reader->problems, name->line, "%s", error.text);
    else
        end.node = read_node_name(reader, name);
    if (fields[ADDRESS] && !is_by_vlan(fields[ADDRESS]))
        read_addresses(reader, fields[ADDRESS], &end);
    read_mac(reader, fields[MAC], &end.mac);
    read_interface(reader, fields[INTERFACE], &end);
    read_settings(reader, fields + END_SETTINGS, &end.settings);
    return end;
}

/* `values` are the entries that the ends came from; NULL for the switch of a LAN. */
static void join(struct reader *reader, const struct entry *entry, const struct topo_end ends[2],
                 struct yaml_value *const values[2])
{
    if (!ends[0].node || !ends[1].node)
        return;
    struct topo_link *link = topology_add_link(reader->topology, ends[0].node, ends[1].node,
                                               entry->link.line, reader->problems);
    if (!link)
        return;
    link->subnet = entry->link.subnet;
    link->subnet6 = entry->link.subnet6;
    link->subnet_line = entry->link.subnet_line;
    link->wire = entry->link.wire;
    link->vlan = entry->link.vlan;
    link->native = entry->link.native;
    link->relation = entry->link.relation;
    link->has_area = entry->link.has_area;
    link->area = entry->link.area;
    link->dhcp = entry->link.dhcp;
    link->down = entry->link.down;
    VECTOR_FOREACH (vlan, &entry->link.trunk)
        VECTOR_PUSH(&link->trunk, *vlan);
    for (size_t i = 0; i < 2; i++) {
        link->ends[i].address = ends[i].address;
        link->ends[i].address6 = ends[i].address6;
        link->ends[i].unaddressed = ends[i].unaddressed;
        link->ends[i].mac = ends[i].mac;
        link->ends[i].settings = ends[i].settings;
        link->ends[i].line = ends[i].line;
        if (ends[i].pinned)
            topo_end_pin(&link->ends[i], ends[i].interface, NULL);
        if (values[i])
            read_vlan_addresses(reader, values[i], &link->ends[i]);
    }
}

/* Only the members impair what they send, so that a frame meets each impairment once. */
static void read_lan(struct reader *reader, const struct yaml_value *members, struct entry *entry,
                     unsigned number)
{
    char *name = topology_unique_name(reader->topology, word_printf("lan%u", number).text);
    struct topo_end ends[2] = {
        [1].node = topology_add_node(reader->topology, name, KIND_SWITCH, entry->link.line,
                                     reader->problems),
        [1].settings = {.metric = entry->settings.metric, .mtu = entry->settings.mtu},
        [1].line = entry->link.line,
    };
    free(name);
    if (ends[1].node)
        ends[1].node->nameless = true;
    VECTOR_FOREACH (member, &members->items) {
        ends[0] = read_end(reader, *member, entry);
        const struct topo_node *node = ends[0].node;
        if (node && node->ends.count &&
            topo_end_peer(node->ends.items[node->ends.count - 1])->node == ends[1].node)
            problem(reader->problems, ends[0].line, "'%s' is on this LAN twice", node->name);
        else
            join(reader, entry, ends, (struct yaml_value *const[]){*member, NULL});
        /* The first member is the provider of the others. */
        if (entry->link.relation == RELATION_TRANSIT)
            entry->link.relation = RELATION_UNSTATED;
    }
}

void read_links(struct reader *reader, const struct yaml_value *links, bool declare)
{
    if (declare)
        VECTOR_FOREACH (item, &links->items)
            declare_routers(reader, *item);

    unsigned lans = 0;
    VECTOR_FOREACH (item, &links->items) {
        const struct yaml_value *fields[LINK_KEYS] = {0};
        const struct yaml_value *ends = end_list(*item, fields, reader->problems);
        struct entry entry = {.link.line = (*item)->line, .settings.metric = METRIC_DEFAULT};
        read_entry(reader, fields, &entry);
        if (ends && ends->items.count > 2) {
            read_lan(reader, ends, &entry, ++lans);
        } else if (ends) {
            struct topo_end pair[2];
            pair[0] = read_end(reader, ends->items.items[0], &entry);
            pair[1] = read_end(reader, ends->items.items[1], &entry);
            join(reader, &entry, pair, ends->items.items);
        }
        free(entry.link.trunk.items);
        progress_count("links read", (size_t)(item - links->items.items), links->items.count);
    }
    progress_end(links->items.count);
}
