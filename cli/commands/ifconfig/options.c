#include <inttypes.h>

#include "cli/commands/ifconfig/ifconfig.h"

/* One item of a list of VLANs: N, or FIRST-LAST. */
static bool read_vlan_range(char *item, struct switchport *port, struct error *error)
{
    int64_t first, last;
    const char *low = strsep(&item, "-");
    if (!number_parse(low, 1, VLAN_MAX, &first, error) ||
        !number_parse(item ? item : low, first, VLAN_MAX, &last, error))
        return false;
    for (int64_t vlan = first; vlan <= last; vlan++)
        port->trunk_vlans[vlan / 8] |= (uint8_t)(1 << vlan % 8);
    return true;
}

static bool read_trunk(const char *list, struct switchport *port, struct error *error)
{
    *port = (struct switchport){.mode = PORT_TRUNK};
    char *copy = xstrdup(list), *rest = copy;
    bool valid = true;
    while (valid && rest)
        valid = read_vlan_range(strsep(&rest, ","), port, error);
    if (!valid)
        error_prefix(error, "-trunk takes VLANs such as 10,20-29");
    free(copy);
    return valid;
}

/* The native VLAN is always one of the trunk's. */
static bool read_native(struct call *call, struct switchport *port)
{
    uint16_t vlan = (uint16_t)call_number(call, "NATIVE", 0);
    if (port->mode != PORT_TRUNK)
        return fail(&call->error, "only a trunk has a native VLAN; give -trunk too");
    if (vlan)
        port->trunk_vlans[vlan / 8] |= (uint8_t)(1 << vlan % 8);
    port->native_vlan = vlan;
    return true;
}

static bool read_port(struct call *call, struct switchport *port)
{
    if (call_has(call, "-routed"))
        *port = (struct switchport){.mode = PORT_ROUTED};
    if (call_has(call, "-access"))
        *port = (struct switchport){PORT_ACCESS, (uint16_t)call_number(call, "VLAN", 0)};
    if (call_has(call, "-trunk") && !read_trunk(call_text(call, "VLANS", ""), port, &call->error))
        return false;
    return !call_has(call, "-native") || read_native(call, port);
}

static void read_impairment(const struct call *call, struct impairment *link)
{
    const struct value *rate = call_value(call, "RATE");
    if (rate)
        link->rate = rate->rate;
    link->delay = call_number(call, "DELAY", link->delay);
    link->jitter = call_number(call, "JITTER", link->jitter);
    link->loss = call_real(call, "LOSS", link->loss);
    link->corrupt = call_real(call, "CORRUPT", link->corrupt);
    link->limit = (uint32_t)call_number(call, "LIMIT", link->limit);
    link->discipline = (unsigned)call_number(call, "QDISC", link->discipline);
    link->seed = (uint64_t)call_number(call, "SEED", (int64_t)link->seed);
}

bool ifconfig_read_options(struct call *call, struct iface_config *config)
{
    const struct value *mac = call_value(call, "MAC");
    if (mac)
        config->mac = mac->mac;
    config->mtu = (uint32_t)call_number(call, "MTU", config->mtu);
    config->metric = (uint32_t)call_number(call, "METRIC", config->metric);
    if (call_has(call, "-cable"))
        config->unplugged = call_has(call, "out");
    read_impairment(call, &config->impairment);
    return read_port(call, &config->port);
}

static void write_port(const struct switchport *port, struct text *out)
{
    if (port->mode == PORT_ROUTED)
        text_append(out, "-routed");
    if (port->mode == PORT_ACCESS)
        text_printf(out, "-access %u", port->access_vlan);
    const char *separator = "-trunk ";
    for (unsigned vlan = 1; port->mode == PORT_TRUNK && vlan <= VLAN_MAX; vlan++) {
        if (!switchport_carries(port, vlan))
            continue;
        unsigned first = vlan;
        while (vlan < VLAN_MAX && switchport_carries(port, vlan + 1))
            vlan++;
        text_printf(out, "%s%u", separator, first);
        if (vlan > first)
            text_printf(out, "%c%u", vlan == first + 1 ? ',' : '-', vlan);
        separator = ",";
    }
    if (port->native_vlan)
        text_printf(out, " -native %u", port->native_vlan);
}

static void list_impairment(const struct impairment *link, struct config *out)
{
    bool limited = link->rate.per_second != 0;
    config_option(out, limited, "-rate %s", limited ? rate_word(link->rate).text : "0");
    config_option(out, link->delay != 0, "-delay %s", duration_word(link->delay).text);
    config_option(out, link->jitter != 0, "-jitter %s", duration_word(link->jitter).text);
    config_option(out, link->loss > 0, "-loss %s", percent_word(link->loss).text);
    config_option(out, link->corrupt > 0, "-corrupt %s", percent_word(link->corrupt).text);
    config_option(out, link->limit != 0, "-limit %u", link->limit);
    config_option(out, link->discipline != 0, "-qdisc %s", discipline_names[link->discipline]);
    config_option(out, link->seed != 0, "-seed %" PRIu64, link->seed);
}

void ifconfig_list_options(const struct iface_config *fresh, const struct iface_config *config,
                           struct config *out)
{
    struct text port = {0};
    write_port(&config->port, &port);
    config_option(out, !mac_equal(config->mac, fresh->mac), "-hwaddr %s", MAC_TEXT(config->mac));
    config_option(out, config->mtu != fresh->mtu, "-mtu %u", config->mtu);
    config_option(out, config->metric != fresh->metric, "-metric %u", config->metric);
    config_option(out, config->unplugged, "-cable %s", config->unplugged ? "out" : "in");
    config_option(out, config->port.mode != PORT_ROUTED, "%s", text_string(&port));
    list_impairment(&config->impairment, out);
    text_free(&port);
}
