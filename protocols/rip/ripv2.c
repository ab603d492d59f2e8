#include "protocols/rip/ripv2.h"

bool ripv2_decode(struct reader bytes, struct ripv2_packet *packet)
{
    packet->command = read_u8(&bytes);
    packet->version = read_u8(&bytes);
    read_u16(&bytes);
    packet->entries = bytes;
    return !bytes.failed && bytes.left % RIP_ENTRY_LENGTH == 0;
}

bool ripv2_read_entry(struct reader *entries, struct ripv2_entry *entry)
{
    entry->family = read_u16(entries);
    entry->tag = read_u16(entries);
    entry->address = read_u32(entries);
    entry->mask = read_u32(entries);
    entry->next_hop = read_u32(entries);
    entry->metric = read_u32(entries);
    return !entries->failed;
}

bool ripv2_is_authenticated(const struct ripv2_packet *packet)
{
    struct reader entries = packet->entries;
    return read_u16(&entries) == RIP_FAMILY_AUTHENTICATION;
}

/* Section 3.9.1: exactly one entry, of family 0 and infinite metric. */
bool ripv2_asks_for_table(const struct ripv2_packet *packet)
{
    struct reader entries = packet->entries;
    struct ripv2_entry entry;
    return ripv2_read_entry(&entries, &entry) && entries.left == 0 && entry.family == 0 &&
           entry.metric == DV_INFINITY;
}

bool ripv2_entry_prefix(const struct ripv2_entry *entry, struct prefix4 *prefix)
{
    prefix->address = entry->address;
    return entry->family == RIP_FAMILY_IP && netmask_to_length(entry->mask, &prefix->length, NULL);
}

bool ripv2_entry_route(const struct ripv2_entry *entry, struct dv_entry *route)
{
    *route =
        (struct dv_entry){.metric = entry->metric, .gateway = entry->next_hop, .tag = entry->tag};
    return ripv2_entry_prefix(entry, &route->prefix) &&
           prefix_is_routable(prefix_from_ip4(route->prefix)) && entry->metric >= 1 &&
           entry->metric <= DV_INFINITY;
}

void ripv2_write_header(struct writer *writer, uint8_t command)
{
    write_u8(writer, command);
    write_u8(writer, RIP_VERSION);
    write_u16(writer, 0);
}

void ripv2_write_entry(struct writer *writer, const struct ripv2_entry *entry)
{
    write_u16(writer, entry->family);
    write_u16(writer, entry->tag);
    write_u32(writer, entry->address);
    write_u32(writer, entry->mask);
    write_u32(writer, entry->next_hop);
    write_u32(writer, entry->metric);
}

void ripv2_write_table_request(struct writer *writer)
{
    ripv2_write_header(writer, RIP_REQUEST);
    ripv2_write_entry(writer, &(struct ripv2_entry){.metric = DV_INFINITY});
}

void ripv2_write_response(struct writer *writer, const struct dv_entry *entries, unsigned count)
{
    ripv2_write_header(writer, RIP_RESPONSE);
    for (const struct dv_entry *route = entries; route < entries + count; route++) {
        struct ripv2_entry entry = {
            .family = RIP_FAMILY_IP,
            .tag = route->tag,
            .address = route->prefix.address,
            .mask = netmask(route->prefix.length),
            .next_hop = route->gateway,
            .metric = route->metric,
        };
        ripv2_write_entry(writer, &entry);
    }
}

static void print_entry(struct text *line, const struct ripv2_entry *entry, uint8_t version)
{
    struct prefix4 prefix;
    if (entry->family == RIP_FAMILY_AUTHENTICATION) {
        text_append(line, "authentication");
        return;
    }
    if (entry->family != RIP_FAMILY_IP)
        text_printf(line, "family %u", entry->family);
    else if (version < RIP_VERSION)
        text_append(line, IP4_TEXT(entry->address));
    else if (ripv2_entry_prefix(entry, &prefix))
        text_append(line, PREFIX4_TEXT(prefix));
    else
        text_printf(line, "%s mask %s", IP4_TEXT(entry->address), IP4_TEXT(entry->mask));

    text_printf(line, " metric %u", entry->metric);
    if (entry->next_hop)
        text_printf(line, " via %s", IP4_TEXT(entry->next_hop));
    if (entry->tag)
        text_printf(line, " tag %u", entry->tag);
}

void ripv2_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    struct ripv2_packet packet;
    if (!ripv2_decode(bytes, &packet)) {
        text_printf(out->line, "RIP malformed, %zu bytes", bytes.left);
        return;
    }
    text_printf(out->line, "RIPv%u ", packet.version);
    if (packet.command != RIP_REQUEST && packet.command != RIP_RESPONSE) {
        text_printf(out->line, "command %u", packet.command);
        return;
    }
    if (packet.command == RIP_REQUEST && ripv2_asks_for_table(&packet)) {
        text_append(out->line, "request for the whole table");
        return;
    }

    text_append(out->line, packet.command == RIP_REQUEST ? "request" : "response");
    struct ripv2_entry entry;
    for (unsigned i = 0; i < RIP_ENTRIES_MAX && ripv2_read_entry(&packet.entries, &entry); i++) {
        text_append(out->line, i ? ", " : ": ");
        print_entry(out->line, &entry, packet.version);
    }
    if (packet.entries.left)
        text_printf(out->line, " and %zu more", packet.entries.left / RIP_ENTRY_LENGTH);
}
