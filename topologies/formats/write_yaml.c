/* Writes a topology the way a person would: one line a link, and nothing that is a default. */
#include <strings.h>

#include "base/text/area_id.h"
#include "base/text/textfile.h"
#include "topologies/formats/file.h"
#include "topologies/model/progress.h"
#include "topologies/model/resolve/resolve.h"
#include "topologies/model/settings.h"
#include "topologies/model/systems.h"

static bool is_printable(const char *character, size_t size)
{
    struct text shown = {0};
    text_append_escaped(&shown, character, size);
    bool unchanged = shown.length == size;
    text_free(&shown);
    return unchanged;
}

/* Every script stays readable. Reading would change typographic punctuation, so that is escaped. */
static void write_quoted(struct text *out, const char *string)
{
    text_append(out, "\"");
    for (size_t left = strlen(string), size; left > 0; left -= size, string += size) {
        uint32_t code = 0;
        size = utf8_decode((const uint8_t *)string, left, &code);
        if (size == 0) {
            size = 1;
            code = (uint8_t)*string;
            text_printf(out, "\\x%02x", code);
        } else if (code == '"' || code == '\\') {
            text_printf(out, "\\%c", *string);
        } else if (code == '\n') {
            text_append(out, "\\n");
        } else if (is_printable(string, size) && !textfile_changes(code)) {
            text_append_bytes(out, string, size);
        } else {
            text_printf(out, code > 0xffff ? "\\U%08x" : "\\u%04x", code);
        }
    }
    text_append(out, "\"");
}

/* Other YAML readers would take these for numbers, truth values or nothing. */
static bool looks_typed(const char *string)
{
    static const char *const words[] = {"y",   "n",    "yes",   "no",   "on",
                                        "off", "true", "false", "null", NULL};
    for (const char *const *word = words; *word; word++)
        if (strcasecmp(*word, string) == 0)
            return true;
    return !((string[0] | 0x20) >= 'a' && (string[0] | 0x20) <= 'z');
}

static void write_text(struct text *out, const char *before, const char *string)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                "0123456789_-./()% ";
    size_t length = strlen(string);
    text_append(out, before);
    if (looks_typed(string) || strspn(string, plain) != length || string[length - 1] == ' ')
        write_quoted(out, string);
    else
        text_append(out, string);
}

/* Either text may be NULL. Nothing is written if both are. */
static void write_families(struct text *out, const char *before, const char *ip4, const char *ip6)
{
    if (ip4 && ip6)
        text_printf(out, "%s[%s, \"%s\"]", before, ip4, ip6);
    else if (ip6)
        text_printf(out, "%s\"%s\"", before, ip6);
    else if (ip4)
        text_printf(out, "%s%s", before, ip4);
}

static void write_addresses(struct text *out, const char *before, ip4_t ip4, struct address ip6)
{
    write_families(out, before, ip4 ? IP4_TEXT(ip4) : NULL, ip6.family ? ADDRESS_TEXT(ip6) : NULL);
}

static void write_system(struct text *out, const struct topo_node *node)
{
    if (node->as)
        text_printf(out, "\n    as: %u", node->as);
    if (!node->has_announce)
        return;
    text_append(out, "\n    announce: [");
    VECTOR_FOREACH (prefix, &node->announce)
        text_printf(out, prefix->address.family == FAMILY_IP4 ? "%s%s" : "%s\"%s\"",
                    prefix == node->announce.items ? "" : ", ", PREFIX_TEXT(*prefix));
    text_append(out, "]");
}

static void write_lines(struct text *out, const char *key, const config_lines_t *lines)
{
    if (lines->count)
        text_printf(out, "\n    %s:", key);
    VECTOR_FOREACH (line, lines)
        write_text(out, "\n      - ", line->command);
}

static void write_node(struct text *out, const struct topo_node *node)
{
    write_text(out, "  ", node->name);
    text_append(out, ":");
    if (node->kind != KIND_ROUTER)
        text_printf(out, "\n    kind: %s", kind_names[node->kind]);
    write_system(out, node);
    write_addresses(out, "\n    loopback: ", node->loopback, node->loopback6);
    write_addresses(out, "\n    gateway: ", node->gateway, node->gateway6);
    if (node->label)
        write_text(out, "\n    label: ", node->label);
    if (node->source_id)
        write_text(out, "\n    source_id: ", node->source_id);
    if (node->placed)
        text_printf(out, "\n    latitude: %.10g\n    longitude: %.10g", node->latitude,
                    node->longitude);
    if (node->own_routing)
        text_append(out, "\n    routing: none");
    if (node->files)
        write_text(out, "\n    files: ", node->files);
    write_lines(out, "network", &node->network);
    write_lines(out, "start", &node->start);
    write_lines(out, "config", &node->config);
    text_append(out, "\n");
}

/* Those that both ends have in common, or else those that `end` alone has. */
static void write_settings(struct text *out, const struct topo_end *end, bool common)
{
    const struct link_settings *own = &end->settings, *other = &topo_end_peer(end)->settings;
    for (enum setting_key key = 0; key < SETTINGS; key++)
        if (!link_setting_is_default(own, key) && link_setting_equal(own, other, key) == common)
            text_printf(out, ", %s: %s", setting_names[key], link_setting_word(own, key).text);
}

static bool is_addressed(const struct topo_end *end)
{
    return end->address.address && !end->leased;
}

static void write_end_addresses(struct text *out, const char *before, const struct topo_end *end)
{
    if (end->unaddressed)
        text_printf(out, "%snone", before);
    write_families(out, before, is_addressed(end) ? PREFIX4_TEXT(end->address) : NULL,
                   end->address6.length ? PREFIX_TEXT(end->address6) : NULL);
}

static void write_vlan_addresses(struct text *out, const struct topo_end *end)
{
    size_t written = 0;
    VECTOR_FOREACH (sublink, &end->link->sublinks) {
        const struct topo_end *subinterface = &(*sublink)->ends[end - end->link->ends];
        if (subinterface->unaddressed || is_addressed(subinterface) ||
            subinterface->address6.length)
            text_printf(out, "%s%u: ", written++ ? ", " : ", addr: {", (*sublink)->vlan);
        write_end_addresses(out, "", subinterface);
    }
    text_append(out, written ? "}" : "");
}

static void write_end(struct text *out, const struct topo_end *end)
{
    struct text keys = {0};
    if (end->pinned)
        text_printf(&keys, ", interface: %s", end->interface);
    write_end_addresses(&keys, ", addr: ", end);
    if (!end->unaddressed)
        write_vlan_addresses(&keys, end);
    if (topo_end_has_mac(end) && !mac_equal(end->mac, automatic_mac(end)))
        text_printf(&keys, ", mac: \"%s\"", MAC_TEXT(end->mac));
    write_settings(&keys, end, false);

    write_text(out, keys.length ? "{node: " : "", end->node->name);
    if (keys.length)
        text_printf(out, "%s}", text_string(&keys));
    text_free(&keys);
}

static void write_link(struct text *out, const struct topo_link *link, bool is_planned)
{
    struct text keys = {0};
    if (is_planned && link->subnet.length && !is_addressed(&link->ends[0]) &&
        !is_addressed(&link->ends[1]))
        text_printf(&keys, ", subnet: %s", PREFIX4_TEXT(link->subnet));
    if (link->has_area)
        text_printf(&keys, ", area: %s", area_id_word(link->area).text);
    if (link->relation)
        text_printf(&keys, ", relation: %s", relation_names[link->relation - RELATION_TRANSIT]);
    if (link->wire != WIRE_RING)
        text_printf(&keys, ", wire: %s", wire_names[link->wire]);
    if (link->vlan)
        text_printf(&keys, ", vlan: %u", link->vlan);
    for (size_t i = 0; i < link->trunk.count; i++)
        text_printf(&keys, "%s%u%s", i ? ", " : ", trunk: [", link->trunk.items[i],
                    i + 1 == link->trunk.count ? "]" : "");
    if (link->native)
        text_printf(&keys, ", native: %u", link->native);
    write_settings(&keys, &link->ends[0], true);
    if (link->dhcp)
        text_append(&keys, ", dhcp: true");
    if (link->down)
        text_append(&keys, ", down: true");

    text_append(out, keys.length ? "  - {ends: [" : "  - [");
    write_end(out, &link->ends[0]);
    text_append(out, ", ");
    write_end(out, &link->ends[1]);
    text_printf(out, "]%s%s\n", text_string(&keys), keys.length ? "}" : "");
    text_free(&keys);
}

static void write_timers(struct text *out, const struct topology *topology)
{
    const char *heading = "timers:\n";
    for (size_t i = 0; i < TIMERS; i++) {
        if (!topology->timers[i])
            continue;
        text_printf(out, "%s  %s: %s\n", heading, timer_names[i],
                    duration_word(topology->timers[i]).text);
        heading = "";
    }
}

static void write_claim(struct text *out, const struct topo_check *check)
{
    char *const *nodes = check->nodes.items;
    if (check->kind == CHECK_ROUTE) {
        write_text(out, "{node: ", nodes[0]);
        write_text(out, ", prefix: ", PREFIX_TEXT(check->prefix));
    } else if (check->kind != CHECK_PATH && (check->ipv6 || check->protocol != CHECK_ICMP)) {
        write_text(out, "{from: ", nodes[0]);
        write_text(out, ", to: ", nodes[1]);
    } else {
        text_append(out, check->ipv6 ? "{nodes: " : "");
        for (size_t i = 0; i < check->nodes.count; i++)
            write_text(out, i ? ", " : "[", nodes[i]);
        text_append(out, "]");
        if (!check->ipv6)
            return;
    }
    if (check->protocol != CHECK_ICMP)
        text_printf(out, ", protocol: %s, port: %u", check_protocol_names[check->protocol],
                    check->port);
    if (check->source)
        write_text(out, ", source: ", check->source);
    if (check->via)
        write_text(out, ", via: ", check->via);
    text_printf(out, "%s%s}", check->ipv6 ? ", family: ipv6" : "",
                check->listening ? ", listening: true" : "");
}

static void write_check(struct text *out, const struct topo_check *check)
{
    text_printf(out, "  - %s: ", check_names[check->kind]);
    write_claim(out, check);
    if (check->name)
        write_text(out, "\n    name: ", check->name);
    if (check->points != CHECK_POINTS_DEFAULT)
        text_printf(out, "\n    points: %.10g", check->points);
    if (check->hint)
        write_text(out, "\n    hint: ", check->hint);
    text_append(out, "\n");
}

static void write_events(struct text *out, const struct topology *topology)
{
    if (topology->events.count)
        text_append(out, "events:\n");
    VECTOR_FOREACH (event, &topology->events) {
        text_printf(out, "  - {at: %s", duration_word(event->at).text);
        write_text(out, ", do: ", event->command);
        text_append(out, "}\n");
    }
}

void topology_write_yaml(const struct topology *topology, struct text *out)
{
    text_printf(out, "version: %d", TOPOLOGY_VERSION);
    write_text(out, "\nname: ", topology->name);
    text_printf(out, "\nrouting: %s\n", routing_names[topology->routing]);
    if (topology->ipv6)
        text_append(out, "ipv6: true\n");
    if (topology->manual_addresses)
        text_append(out, "addresses: manual\n");
    if (topology->hostlab) {
        write_text(out, "hostlab: ", topology->hostlab);
        text_append(out, "\n");
    }
    if (topology->partial)
        text_append(out, "partial: true\n");
    write_timers(out, topology);
    text_append(out, "nodes:\n");
    VECTOR_FOREACH (node, &topology->nodes)
        write_node(out, *node);
    text_append(out, topology->links.count ? "links:\n" : "links: []\n");
    VECTOR_FOREACH (link, &topology->links) {
        progress_count("links written", (*link)->index, topology->links.count);
        write_link(out, *link, !topology->manual_addresses);
    }
    progress_end(topology->links.count);
    write_events(out, topology);
    if (topology->checks.count)
        text_append(out, "checks:\n");
    VECTOR_FOREACH (check, &topology->checks)
        write_check(out, check);
}
