#include <inttypes.h>

#include "cli/commands/ifconfig.h"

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

static bool read_port(struct call *call, struct switchport *port)
{
    if (call_has(call, "-routed"))
        *port = (struct switchport){.mode = PORT_ROUTED};
    if (call_has(call, "-access"))
        *port = (struct switchport){PORT_ACCESS, (uint16_t)call_number(call, "VLAN", 0)};
    return !call_has(call, "-trunk") ||
           read_trunk(call_text(call, "VLANS", ""), port, &call->error);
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
    if (port->mode == PORT_ACCESS)
        text_printf(out, " -access %u", port->access_vlan);
    const char *separator = " -trunk ";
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
}

static void write_impairment(const struct impairment *link, struct text *out)
{
    if (link->rate.per_second)
        text_printf(out, " -rate %s", rate_word(link->rate).text);
    if (link->delay)
        text_printf(out, " -delay %s", duration_word(link->delay).text);
    if (link->jitter)
        text_printf(out, " -jitter %s", duration_word(link->jitter).text);
    if (link->loss > 0)
        text_printf(out, " -loss %s", percent_word(link->loss).text);
    if (link->corrupt > 0)
        text_printf(out, " -corrupt %s", percent_word(link->corrupt).text);
    if (link->limit)
        text_printf(out, " -limit %u", link->limit);
    if (link->discipline)
        text_printf(out, " -qdisc %s", discipline_names[link->discipline]);
    if (link->seed)
        text_printf(out, " -seed %" PRIu64, link->seed);
}

void ifconfig_write_options(const struct iface_config *fresh, const struct iface_config *config,
                            struct text *out)
{
    const struct iface_address *primary = address_list_primary(config->addresses, FAMILY_IP4);
    if (primary)
        text_printf(out, " -addr %s", iface_address_word(primary).text);
    if (!mac_equal(config->mac, fresh->mac))
        text_printf(out, " -hwaddr %s", MAC_TEXT(config->mac));
    if (config->mtu != fresh->mtu)
        text_printf(out, " -mtu %u", config->mtu);
    if (config->metric != fresh->metric)
        text_printf(out, " -metric %u", config->metric);
    if (config->unplugged)
        text_append(out, " -cable out");
    write_port(&config->port, out);
    write_impairment(&config->impairment, out);
}
