/* Routing in a .lnx network: RIP's logic, unicast to the neighbours that the file names. */
#include "protocols/lnx/state.h"

static void send_message(struct lnx *lnx, const struct dv_peer *to, uint16_t command,
                         const struct dv_entry *entries, unsigned count)
{
    uint8_t bytes[LNX_MESSAGE_MAX];
    struct writer message = writer_of(bytes, sizeof bytes);
    lnx_encode(&message, command, entries, count);

    struct ip_envelope envelope = {
        .destination = address_from_ip4(to->address),
        .protocol = LNX_PROTOCOL_ROUTING,
        .unnumbered = true,
        .control = true,
        .iface = to->iface,
    };
    ip_send(lnx->ip, &envelope, bytes, message.length, NULL);
}

static void send_request(void *lnx, const struct dv_peer *to)
{
    send_message(lnx, to, LNX_REQUEST, NULL, 0);
}

static void send_response(void *lnx, const struct dv_peer *to, const struct dv_entry *entries,
                          unsigned count)
{
    send_message(lnx, to, LNX_RESPONSE, entries, count);
}

static const struct dv_dialect dialect = {
    .entries_max = LNX_ENTRIES_MAX,
    .origin_metric = 0,
    .paths_max = 1,
    .request = send_request,
    .respond = send_response,
};

static bool is_neighbour_on(const struct lnx *lnx, ip4_t address, const struct iface *iface)
{
    const struct lnx_neighbour *neighbour = lnx_find_neighbour(lnx->file, address);
    return neighbour && iface && strcmp(neighbour->via, iface->name) == 0;
}

static bool read_message(struct lnx *lnx, const struct datagram *datagram, struct error *error)
{
    struct lnx_message message;
    if (!is_neighbour_on(lnx, address_to_ip4(datagram->source), datagram->iface))
        return fail(error, "that is no neighbor on the interface where it arrived");
    if (!lnx_decode(datagram->payload, &message, error))
        return false;

    struct dv_peer from = {datagram->iface, address_to_ip4(datagram->source)};
    if (message.command == LNX_REQUEST) {
        dv_hear_request(lnx->dv, &from, 0);
        return true;
    }
    unsigned kept = 0;
    for (unsigned i = 0; i < message.count; i++)
        if (prefix_is_routable(prefix_from_ip4(message.entries[i].prefix)))
            message.entries[kept++] = message.entries[i];
    if (kept < message.count && log_limit_allows(&lnx->log_limit, node_now(lnx->node)))
        log_warning(&lnx->node->log,
                    "ignored %u of the routes from %s: no network has such an address",
                    (unsigned)message.count - kept, ADDRESS_TEXT(datagram->source));
    dv_hear_response(lnx->dv, &from, message.entries, kept);
    return true;
}

static void receive(void *context, const struct datagram *datagram)
{
    struct lnx *lnx = context;
    struct error error;
    if (!read_message(lnx, datagram, &error) &&
        log_limit_allows(&lnx->log_limit, node_now(lnx->node)))
        log_warning(&lnx->node->log, "ignored a routing message from %s: %s",
                    ADDRESS_TEXT(datagram->source), error.text);
}

static void originate(struct lnx *lnx)
{
    VECTOR(struct prefix4) networks = {0};
    GNET_FOREACH (iface, lnx->node) {
        struct prefix network;
        IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP4)
            if (iface->running && iface_connected_prefix(iface, own, &network))
                VECTOR_PUSH(&networks, prefix_to_ip4(network));
    }
    dv_set_origins(lnx->dv, networks.items, networks.count);
    free(networks.items);
}

static void add_recipients(struct lnx *lnx, struct iface *iface)
{
    VECTOR_FOREACH (recipient, &lnx->file->recipients)
        if (iface->running && is_neighbour_on(lnx, recipient->address, iface))
            dv_add_recipient(lnx->dv, &(struct dv_peer){iface, recipient->address});
}

static void interface_changed(void *context, const struct event *event)
{
    struct lnx *lnx = context;
    const struct iface_change *change = event->detail;
    if (change->event != IFACE_ADDED && change->event != IFACE_CARRIER &&
        change->event != IFACE_ADDRESS && change->event != IFACE_DELETED)
        return;
    dv_drop_interface(lnx->dv, change->iface);
    originate(lnx);
    add_recipients(lnx, change->iface);
}

bool lnx_start_routing(struct lnx *lnx, struct error *error)
{
    struct listener listener = {.owner = "RIP", .control = true, .read = receive, .context = lnx};
    if (!ip_listen(lnx->ip, LNX_PROTOCOL_ROUTING, &listener, error))
        return false;

    struct dv_timers timers = {
        .update = lnx->file->update_period,
        .timeout = lnx->file->route_timeout,
        .garbage = lnx->file->route_timeout,
        .triggered = DV_TRIGGERED_DEFAULT,
    };
    lnx->dv = dv_new(lnx->node, &dialect, lnx, &timers);
    chain_subscribe(&lnx->node->events[TOPIC_INTERFACE], &lnx->interfaces, NULL, interface_changed,
                    lnx);
    originate(lnx);
    GNET_FOREACH (iface, lnx->node)
        add_recipients(lnx, iface);
    return true;
}

void lnx_stop_routing(struct lnx *lnx)
{
    if (!lnx->dv)
        return;
    chain_unsubscribe(&lnx->interfaces);
    ip_unlisten(lnx->ip, LNX_PROTOCOL_ROUTING);
    dv_free(lnx->dv);
    lnx->dv = NULL;
}
