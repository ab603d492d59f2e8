#include "topologies/analysis/kernel.h"

#include "base/text/json.h"
#include "topologies/analysis/kernel_frames.h"

struct host {
    struct courier *courier;
    struct visit *visit;
    json_t *devices; /* the reply to `kernel show` */
    json_t *reply;
};

static json_t *ask(const struct host *host, const char *command, struct error *error)
{
    const struct network *network = host->courier->network;
    return lab_ask(network->lab, host->visit->node, command, network->patience, error);
}

static struct kernel_device device_named(const struct host *host, const char *name)
{
    const json_t *row = reply_interface(host->devices, name);
    struct kernel_device device = {name, .mtu = (size_t)MAX(json_get_integer(row, "mtu"), MTU_MIN),
                                   .frames = json_object_get(host->reply, "frames")};
    mac_parse(json_get_text(row, "mac", ""), &device.mac, NULL);
    return device;
}

/* Takes the reference to `detail`. */
static void conclude(struct host *host, const char *verdict, const char *cause, json_t *detail)
{
    json_object_set_new(host->reply, "verdict", json_string(verdict));
    json_object_set_new(host->reply, "cause", json_text(cause));
    json_object_set_new(host->reply, "detail", detail);
}

/* No node's name has a space, so these memos keep apart from the nodes' own. */
static struct word neighbour_key(const struct host *host, struct kernel_device device,
                                 struct address address)
{
    return word_printf("%zu %s %s", host->visit->node->index, device.name, ADDRESS_TEXT(address));
}

static void receive_resolution(struct host *host, struct kernel_device in, struct resolution heard)
{
    conclude(host, "deliver", NULL, json_string("the frame is for this node"));
    if (!network_node_port_with(host->courier->network, host->visit->node, heard.target))
        return;
    json_object_set_new(host->courier->memos, neighbour_key(host, in, heard.sender).text,
                        json_mac(heard.mac));
    host->visit->learned = true;
    if (heard.is_request)
        kernel_send_resolution(in,
                               (struct resolution){false, heard.target, heard.sender, heard.mac});
}

static void depart(struct host *host, const struct sample *sample, json_t *route)
{
    json_t *hop = json_array_get(json_object_get(route, "nexthops"), 0);
    struct kernel_device out = device_named(host, json_get_text(hop, "interface", ""));
    struct address next = sample->destination, own = sample->source;
    address_parse(json_get_text(hop, "gateway", ""), &next, NULL);
    json_object_set_new(hop, "address", json_address(next));
    json_object_set(host->reply, "route", route);
    json_object_set(host->reply, "nexthop", hop);
    if (host->visit->in)
        own = port_address(network_port_named(host->courier->network, host->visit->node, out.name),
                           next.family);

    struct word key = neighbour_key(host, out, next);
    struct mac mac;
    bool may_fragment =
        !sample->dont_fragment && !(host->visit->in && sample->destination.family == FAMILY_IP6);
    if (!may_fragment && sample->size > out.mtu) {
        conclude(host, "drop", "mtu",
                 json_sprintf("%u bytes are too many for %s", sample->size, out.name));
    } else if (mac_parse(json_get_text(host->courier->memos, key.text, ""), &mac, NULL)) {
        kernel_send_packet(out, mac, sample);
        conclude(host, "forward", NULL, json_sprintf("it goes to %s", ADDRESS_TEXT(next)));
    } else {
        kernel_send_resolution(out, (struct resolution){true, own, next});
        conclude(host, "unknown", "unresolved", json_string("a MAC is not known yet"));
    }
}

static json_t *ask_route(const struct host *host, const struct sample *sample, struct error *error)
{
    struct text command = {0};
    text_printf(&command, "route get %s", ADDRESS_TEXT(sample->destination));
    if (sample->source.family)
        text_printf(&command, " -src %s", ADDRESS_TEXT(sample->source));
    if (host->visit->in)
        text_printf(&command, " -in %s", host->visit->in->interface);
    json_t *route = ask(host, text_string(&command), error);
    text_free(&command);
    return route;
}

static void route_packet(struct host *host, struct sample sample)
{
    struct error error;
    json_t *route = ask_route(host, &sample, &error);
    bool arrived = host->visit->in != NULL;
    if (!sample.source.family)
        address_parse(json_get_text(route, "from", ""), &sample.source, NULL);

    /* The kernel finds an IPv6 route for a stranger's packet even if it would not forward that. */
    bool is_ip6 = sample.destination.family == FAMILY_IP6;
    bool forwards = json_get_flag(host->devices, is_ip6 ? "forwarding6" : "forwarding");
    if (json_get_flag(route, "local")) {
        json_object_set_new(host->reply, "delivered", sample_to_json(&sample));
        conclude(host, "deliver", NULL, json_string("it is for this node"));
    } else if ((!route || is_ip6) && arrived && !forwards &&
               !network_node_port_with(host->courier->network, host->visit->node,
                                       sample.destination)) {
        conclude(host, "drop", "not_forwarding", json_string("it is a host"));
    } else if (!route) {
        conclude(host, "drop", "no_route", json_text(error.text));
    } else if (arrived && --sample.ttl == 0) {
        conclude(host, "drop", "ttl", json_string("its time to live ran out"));
    } else {
        depart(host, &sample, route);
    }
    json_decref(route);
}

static void receive(struct host *host)
{
    struct kernel_device in = device_named(host, host->visit->in->interface);
    struct pool pool = {0};
    struct sample sample = {0};
    gpacket_t *frame;
    for (const char *list = host->visit->frames; (frame = frame_parse(&list, &pool, NULL));) {
        struct reader bytes = reader_of(frame->data.bytes, frame->data.length);
        struct mac to = {{0}};
        read_into(&bytes, &to, sizeof to);
        read_bytes(&bytes, sizeof to);
        uint16_t type = read_u16(&bytes);
        if (!mac_is_group(to) && !mac_equal(to, in.mac)) {
            conclude(host, "drop", "wrong_mac", json_string("the frame is for another MAC"));
        } else if (type == ETHER_TYPE_VLAN) {
            conclude(host, "unknown", "unknown",
                     json_string("its kernel cannot be asked about tagged frames"));
        } else {
            json_object_set_new(host->reply, "received_on", json_string(in.name));
            struct resolution heard;
            if (kernel_read_resolution(frame, &heard))
                receive_resolution(host, in, heard);
            else if (!sample_read_frame(frame, &sample))
                conclude(host, "unknown", "unknown",
                         json_string("its kernel can be asked about IP only"));
        }
        pool_release(&pool, frame);
    }
    pool_drain(&pool);
    if (sample.size)
        route_packet(host, sample);
}

json_t *kernel_explain(struct courier *courier, struct visit *visit)
{
    struct host host = {courier, visit};
    host.devices = ask(&host, "kernel show", NULL);
    if (!host.devices)
        return NULL;
    host.reply = json_pack("{s[]}", "frames");
    if (visit->in)
        receive(&host);
    else
        route_packet(&host, visit->sample);
    json_decref(host.devices);
    return host.reply;
}
