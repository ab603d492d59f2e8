/* A plug-in's packets: receiving, sending and printing them, at each of three layers. */
#include "packetcore/inbox.h"
#include "packetcore/observe/printer.h"
#include "plugins/loader/plugin.h"
#include "protocols/udp/udp.h"

enum { INBOX_LIMIT = 512, ETHER_TYPE_MIN = 0x0600 };

static const struct {
    const char *name;
    unsigned min, max;
    enum layer layer;
} layers[] = {
    [GR_ETHER_TYPE] = {"EtherType", ETHER_TYPE_MIN, UINT16_MAX, LAYER_ETHER_TYPE},
    [GR_IP_PROTOCOL] = {"IP protocol", 0, UINT8_MAX, LAYER_IP_PROTOCOL},
    [GR_UDP_PORT] = {"UDP port", 1, UINT16_MAX, LAYER_UDP_PORT},
};

/* A listener or a printer. */
struct claim {
    struct resource resource;
    struct gr_plugin *plugin;
    enum gr_layer layer;
    uint16_t number;
    gr_receive_fn *receive;
    gr_print_fn *print;
    struct inbox *inbox; /* at the Ethernet layer; IP and UDP keep their own */
};

static bool check_number(struct gr_plugin *plugin, enum gr_layer layer, unsigned number)
{
    if ((size_t)layer >= ARRAY_SIZE(layers))
        return fail(&plugin->error, "there is no layer %u", layer);
    if (number < layers[layer].min || number > layers[layer].max)
        return fail(&plugin->error, "%s %u is out of range: give one from %u to %u",
                    layers[layer].name, number, layers[layer].min, layers[layer].max);
    return true;
}

static struct claim *claim_new(struct gr_plugin *plugin, enum gr_layer layer, unsigned number)
{
    if (!check_number(plugin, layer, number))
        return NULL;
    struct claim *claim = NEW(struct claim);
    *claim = (struct claim){.plugin = plugin, .layer = layer, .number = (uint16_t)number};
    return claim;
}

static void claim_free(struct claim *claim)
{
    if (claim->inbox)
        inbox_free(claim->inbox);
    free(claim);
}

static void read_frame(void *context, const gpacket_t *frame)
{
    struct claim *claim = context;
    const struct iface *iface = core_iface(claim->plugin->node->core, frame->frame.in);
    struct gr_packet packet = {
        .interface = iface ? iface->name : NULL,
        .payload = {frame->data.bytes + ETHER_HEADER_LENGTH,
                    frame->data.length - ETHER_HEADER_LENGTH},
    };
    mac_store(packet.source_mac, mac_load(frame->data.bytes + ETHER_SOURCE_AT));
    mac_store(packet.destination_mac, mac_load(frame->data.bytes + ETHER_DESTINATION_AT));
    CALL_PLUGIN(claim->plugin, "receive callback", claim->receive(claim->plugin, &packet));
}

static void read_datagram(void *context, const struct datagram *datagram)
{
    struct claim *claim = context;
    struct gr_packet packet = {
        .interface = datagram->iface ? datagram->iface->name : NULL,
        .payload = {datagram->payload.next, datagram->payload.left},
        .source = address_to_ip4(datagram->source),
        .destination = address_to_ip4(datagram->destination),
        .ttl = datagram->ttl,
        .source_port = datagram->source_port,
        .destination_port = datagram->destination_port,
    };
    CALL_PLUGIN(claim->plugin, "receive callback", claim->receive(claim->plugin, &packet));
}

static bool start_listening(struct claim *claim, struct error *error)
{
    struct node *node = claim->plugin->node;
    const char *owner = claim->plugin->descriptor->name;
    struct listener listener = {owner, .control = true, .read = read_datagram, .context = claim};

    if (claim->layer == GR_IP_PROTOCOL)
        return ip_listen(node_module(node, &ip_module), (uint8_t)claim->number, &listener, error);
    if (claim->layer == GR_UDP_PORT)
        return udp_listen(node_module(node, &udp_module), claim->number, &listener, error);

    claim->inbox = inbox_new(node, INBOX_LIMIT, read_frame, claim);
    struct ether_claim ether = {claim->number, owner, true, inbox_receiver(claim->inbox)};
    return core_claim_ether_type(node->core, &ether, error);
}

static void stop_listening(struct resource *resource)
{
    struct claim *claim = CONTAINER_OF(resource, struct claim, resource);
    struct node *node = claim->plugin->node;

    if (claim->layer == GR_IP_PROTOCOL)
        ip_unlisten(node_module(node, &ip_module), (uint8_t)claim->number);
    else if (claim->layer == GR_UDP_PORT)
        udp_unlisten(node_module(node, &udp_module), claim->number);
    else
        core_release_ether_type(node->core, claim->number);
    claim_free(claim);
}

bool gr_listen(struct gr_plugin *plugin, enum gr_layer layer, unsigned number,
               gr_receive_fn *receive)
{
    struct claim *claim = claim_new(plugin, layer, number);
    if (!claim)
        return false;
    claim->receive = receive;
    if (!start_listening(claim, &plugin->error)) {
        claim_free(claim);
        return false;
    }
    resource_add(plugin, &claim->resource, stop_listening);
    return true;
}

bool gr_send_frame(struct gr_plugin *plugin, const char *interface, const uint8_t destination[6],
                   uint16_t ether_type, const void *payload, size_t length)
{
    struct iface *iface = plugin_iface(plugin, interface);
    if (!iface || !check_number(plugin, GR_ETHER_TYPE, ether_type))
        return false;
    if (iface_is_loopback(iface) || !iface->running)
        return fail(&plugin->error, "%s has no running wire", iface->name);
    if (length > iface->config.mtu)
        return fail(&plugin->error, "%zu bytes do not fit %s's MTU of %u", length, iface->name,
                    iface->config.mtu);
    core_send_frame(iface, destination ? mac_load(destination) : MAC_BROADCAST, ether_type, payload,
                    length);
    return true;
}

static bool translate_envelope(struct gr_plugin *plugin, const struct gr_envelope *theirs,
                               struct ip_envelope *ours)
{
    *ours = (struct ip_envelope){
        .source = address_from_ip4(theirs->source),
        .destination = address_from_ip4(theirs->destination),
        .tos = theirs->tos,
        .ttl = theirs->ttl,
        .dont_fragment = theirs->dont_fragment,
        .control = true,
        .iface = theirs->interface ? plugin_iface(plugin, theirs->interface) : NULL,
    };
    return !theirs->interface || ours->iface;
}

bool gr_send_ip_with(struct gr_plugin *plugin, const struct gr_envelope *envelope, uint8_t protocol,
                     const void *payload, size_t length)
{
    struct ip_envelope ours;
    if (!translate_envelope(plugin, envelope, &ours))
        return false;
    ours.protocol = protocol;
    return ip_send(node_module(plugin->node, &ip_module), &ours, payload, length, &plugin->error);
}

bool gr_send_udp_with(struct gr_plugin *plugin, const struct gr_envelope *envelope,
                      uint16_t source_port, uint16_t destination_port, const void *payload,
                      size_t length)
{
    struct ip_envelope ours;
    return translate_envelope(plugin, envelope, &ours) &&
           udp_send(node_module(plugin->node, &udp_module), &ours, source_port, destination_port,
                    payload, length, &plugin->error);
}

bool gr_send_ip(struct gr_plugin *plugin, const char *interface, uint32_t destination,
                uint8_t protocol, const void *payload, size_t length)
{
    struct gr_envelope envelope = {interface, .destination = destination};
    return gr_send_ip_with(plugin, &envelope, protocol, payload, length);
}

bool gr_send_udp(struct gr_plugin *plugin, const char *interface, uint32_t destination,
                 uint16_t source_port, uint16_t destination_port, const void *payload,
                 size_t length)
{
    struct gr_envelope envelope = {interface, .destination = destination};
    return gr_send_udp_with(plugin, &envelope, source_port, destination_port, payload, length);
}

static void print_for_plugin(void *context, struct printout *out, struct reader bytes)
{
    struct claim *claim = context;
    struct text raw = {0};

    struct gr_reader payload = {bytes.next, bytes.left};
    CALL_PLUGIN(claim->plugin, "printer", claim->print(&(struct gr_text){&raw}, payload));
    text_append_escaped(out->line, raw.bytes, raw.length);
    text_free(&raw);
}

static void remove_printer(struct resource *resource)
{
    struct claim *claim = CONTAINER_OF(resource, struct claim, resource);
    printer_remove(claim->plugin->node, layers[claim->layer].layer, claim->number);
    claim_free(claim);
}

bool gr_add_printer(struct gr_plugin *plugin, enum gr_layer layer, unsigned number,
                    gr_print_fn *print)
{
    struct claim *claim = claim_new(plugin, layer, number);
    if (!claim)
        return false;
    claim->print = print;
    if (!printer_add(plugin->node, layers[layer].layer, claim->number, print_for_plugin, claim)) {
        claim_free(claim);
        return fail(&plugin->error, "%s %u has a printer already", layers[layer].name, number);
    }
    resource_add(plugin, &claim->resource, remove_printer);
    return true;
}

void gr_print(struct gr_text *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(out->text, format, arguments);
    va_end(arguments);
}
