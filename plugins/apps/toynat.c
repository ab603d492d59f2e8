/*
 * toynat: the smallest useful NAT and firewall, to show gr_intercept and to start your own from.
 *
 *     toynat outside IF     share that interface's address with the hosts behind the others
 *     toynat deny PORT      drop what they send out to this TCP or UDP port
 *
 * Left as exercises: entries never expire, and ICMP errors and fragments are not translated.
 */
#include <grouter/plugin.h>
#include <string.h>

enum { FIRST_PORT = 20000, ENTRIES_MAX = 1000, ICMP = 1 };

/* Entry N has the outside port FIRST_PORT + N. */
struct entry {
    uint32_t address;
    uint16_t port;
    uint8_t protocol;
};

struct toynat {
    struct gr_interface outside;
    uint16_t denied_port;
    struct entry entries[ENTRIES_MAX];
    unsigned count;
};

/* Returns ENTRIES_MAX if the table is full. */
static unsigned find_or_add(struct toynat *nat, const struct gr_transit *packet)
{
    struct entry wanted = {packet->source, packet->source_port, packet->protocol};
    for (unsigned i = 0; i < nat->count; i++) {
        const struct entry *entry = &nat->entries[i];
        if (entry->address == wanted.address && entry->port == wanted.port &&
            entry->protocol == wanted.protocol)
            return i;
    }
    if (nat->count == ENTRIES_MAX)
        return ENTRIES_MAX;
    nat->entries[nat->count] = wanted;
    return nat->count++;
}

/* After routing, when it is known whether the packet goes outside. */
static enum gr_verdict leaving(struct gr_plugin *plugin, struct gr_transit *packet)
{
    struct toynat *nat = gr_state(plugin);
    if (strcmp(packet->out, nat->outside.name) != 0)
        return GR_PASS;
    if (!packet->has_ports || packet->fragment)
        return GR_DROP;
    if (packet->protocol != ICMP && packet->destination_port == nat->denied_port)
        return GR_DROP;

    unsigned index = find_or_add(nat, packet);
    if (index == ENTRIES_MAX) {
        gr_log(plugin, "the table is full");
        return GR_DROP;
    }
    packet->source = nat->outside.address;
    packet->source_port = (uint16_t)(FIRST_PORT + index);
    return GR_PASS;
}

/* Before routing, so that the new destination chooses the way. */
static enum gr_verdict arriving(struct gr_plugin *plugin, struct gr_transit *packet)
{
    const struct toynat *nat = gr_state(plugin);
    if (strcmp(packet->in, nat->outside.name) != 0)
        return GR_PASS;
    if (packet->destination != nat->outside.address)
        return GR_DROP;

    unsigned index = packet->destination_port - (unsigned)FIRST_PORT;
    if (index < nat->count && nat->entries[index].protocol == packet->protocol) {
        packet->destination = nat->entries[index].address;
        packet->destination_port = nat->entries[index].port;
    }
    return GR_PASS;
}

static bool run_outside(struct gr_plugin *plugin, struct gr_call *call)
{
    struct toynat *nat = gr_state(plugin);
    return gr_interface_find(plugin, gr_arg_text(call, "IF"), &nat->outside);
}

static bool run_deny(struct gr_plugin *plugin, struct gr_call *call)
{
    struct toynat *nat = gr_state(plugin);
    nat->denied_port = (uint16_t)gr_arg_number(call, "PORT", 0);
    return true;
}

static const struct gr_command commands[] = {
    {"toynat outside IF", "Share an interface's present address.", run_outside,
     GR_ARGUMENTS({"IF", GR_INTERFACE, "the interface that leads outside"})},
    {"toynat deny PORT", "Let nothing out to one port.", run_deny,
     GR_ARGUMENTS({"PORT", GR_NUMBER, "a TCP and UDP port", 1, UINT16_MAX})},
    {0},
};

static void write_config(struct gr_plugin *plugin, struct gr_text *out)
{
    const struct toynat *nat = gr_state(plugin);
    struct gr_interface still_there;
    if (gr_interface_find(plugin, nat->outside.name, &still_there))
        gr_print(out, "toynat outside %s\n", nat->outside.name);
    if (nat->denied_port)
        gr_print(out, "toynat deny %u\n", nat->denied_port);
}

static bool start(struct gr_plugin *plugin)
{
    return gr_intercept(plugin, GR_ARRIVING, arriving) && gr_intercept(plugin, GR_LEAVING, leaving);
}

GR_PLUGIN(.name = "toynat", .summary = "A toy NAT", .state_size = sizeof(struct toynat),
          .commands = commands, .start = start, .write_config = write_config);
