#include "packetcore/gnet/events.h"

#include <inttypes.h>

static const char *const event_names[] = {
    [IFACE_ADDED] = "interface", [IFACE_DELETED] = "interface",
    [IFACE_STATE] = "state",     [IFACE_CARRIER] = "carrier",
    [IFACE_ADDRESS] = "address", [IFACE_MAC] = "mac",
    [IFACE_MTU] = "mtu",         [IFACE_METRIC] = "metric",
    [IFACE_PORT] = "port",       [IFACE_IMPAIRMENT] = "impairment",
};

static void describe_port(const struct switchport *port, struct text *out)
{
    static const char *const modes[] = {"routed", "access", "trunk"};
    text_append(out, modes[port->mode]);
    char separator = ' ';
    for (unsigned vlan = 1; port->mode != PORT_ROUTED && vlan <= VLAN_MAX; vlan++) {
        if (switchport_carries(port, vlan)) {
            text_printf(out, "%c%u", separator, vlan);
            separator = ',';
        }
    }
    if (port->native_vlan)
        text_printf(out, " native %u", port->native_vlan);
}

static void describe_impairment(const struct impairment *link, struct text *out)
{
    if (link->rate.per_second)
        text_printf(out, " rate %s", rate_word(link->rate).text);
    if (link->delay)
        text_printf(out, " delay %s", duration_word(link->delay).text);
    if (link->jitter)
        text_printf(out, " jitter %s", duration_word(link->jitter).text);
    if (link->loss > 0)
        text_printf(out, " loss %s", percent_word(link->loss).text);
    if (link->corrupt > 0)
        text_printf(out, " corrupt %s", percent_word(link->corrupt).text);
    if (link->limit)
        text_printf(out, " limit %u", link->limit);
    if (link->discipline)
        text_printf(out, " qdisc %s", discipline_names[link->discipline]);
    if (link->seed)
        text_printf(out, " seed %" PRIu64, link->seed);
    if (out->length)
        text_remove_front(out, 1);
}

/* The value that an event is about, as it was or as it is. Empty if there is none. */
static struct text describe(enum iface_event event, const struct iface_config *config, bool running)
{
    struct text out = {0};
    switch (event) {
    case IFACE_ADDED:
    case IFACE_DELETED:
    case IFACE_STATE:
        text_append(&out, config->up ? "up" : "down");
        break;
    case IFACE_CARRIER:
        text_append(&out, running ? "up" : "down");
        break;
    case IFACE_ADDRESS:
        ADDRESS_LIST_FOREACH (own, &config->addresses)
            text_printf(&out, "%s%s", out.length ? "," : "", iface_address_describe(own).text);
        break;
    case IFACE_MAC:
        text_append(&out, MAC_TEXT(config->mac));
        break;
    case IFACE_MTU:
        text_printf(&out, "%u", config->mtu);
        break;
    case IFACE_METRIC:
        text_printf(&out, "%u", config->metric);
        break;
    case IFACE_PORT:
        describe_port(&config->port, &out);
        break;
    case IFACE_IMPAIRMENT:
        describe_impairment(&config->impairment, &out);
        break;
    }
    return out;
}

/* Publishes nothing if the value reads the same before and after. */
void gnet_publish(struct iface *iface, enum iface_event event, const struct iface_config *before)
{
    struct text old = {0}, new = {0};
    if (event != IFACE_ADDED)
        old = describe(event, before, !iface->running);
    if (event != IFACE_DELETED)
        new = describe(event, &iface->config, iface->running);

    if (strcmp(text_string(&old), text_string(&new)) != 0)
        chain_publish(&iface->node->events[TOPIC_INTERFACE],
                      &(struct event){
                          .key = iface->name,
                          .what = event_names[event],
                          .old_value = old.length ? old.bytes : NULL,
                          .new_value = new.length ? new.bytes : NULL,
                          .detail = &(struct iface_change){event, iface, before},
                      });
    text_free(&old);
    text_free(&new);
}

void gnet_publish_changes(struct iface *iface, const struct iface_config *before)
{
    for (enum iface_event event = IFACE_ADDRESS; event <= IFACE_IMPAIRMENT; event++)
        gnet_publish(iface, event, before);
    gnet_publish(iface, IFACE_STATE, before);
}

bool iface_change_only_adds(const struct iface_change *change)
{
    const struct iface_config *config = &change->iface->config;
    if (change->event != IFACE_ADDRESS)
        return change->event == IFACE_ADDED;
    ADDRESS_LIST_FOREACH (old, &change->before->addresses) {
        const struct iface_address *kept =
            address_list_find(config->addresses, old->prefix.address);
        if (!kept || kept->prefix.length != old->prefix.length ||
            kept->has_subnet != old->has_subnet || kept->learned != old->learned ||
            iface_address_is_usable(kept) < iface_address_is_usable(old))
            return false;
    }
    return true;
}
