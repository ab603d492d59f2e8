#include "topologies/analysis/kernel.h"

#include <netinet/if_ether.h>
#include <netinet/ip.h>

#include "base/net/checksum.h"
#include "base/text/json.h"

struct host {
    struct courier *courier;
    struct visit *visit;
    json_t *devices; /* the reply to `kernel show` */
    json_t *reply;
};

struct device {
    const char *name;
    struct mac mac;
    size_t mtu;
};

static json_t *ask(const struct host *host, const char *command, struct error *error)
{
    const struct network *network = host->courier->network;
    return lab_ask(network->lab, host->visit->node, command, network->patience, error);
}

static struct device device_named(const struct host *host, const char *name)
{
    const json_t *row = reply_interface(host->devices, name);
    struct device device = {name, .mtu = (size_t)MAX(json_get_integer(row, "mtu"), MTU_MIN)};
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

static void send_frame(struct host *host, struct device out, struct mac to, uint16_t type,
                       const void *payload, size_t length)
{
    uint8_t *frame = xmalloc(ETHER_HEADER_LENGTH + length);
    mac_store(frame + ETHER_DESTINATION_AT, to);
    mac_store(frame + ETHER_SOURCE_AT, out.mac);
    store_be16(frame + ETHER_TYPE_AT, type);
    memcpy(frame + ETHER_HEADER_LENGTH, payload, length);
    struct text text = {0};
    frame_format(&text, frame, ETHER_HEADER_LENGTH + length);
    json_array_append_new(json_object_get(host->reply, "frames"),
                          json_pack("{ssss}", "interface", out.name, "frame", text.bytes));
    text_free(&text);
    free(frame);
}

/* A request goes to everyone, and a reply to whoever asked. */
static void send_arp(struct host *host, struct device out, struct mac to, ip4_t sender,
                     ip4_t target)
{
    struct ether_arp arp = {{htons(ARPHRD_ETHER), htons(ETHER_TYPE_IP), sizeof to, sizeof sender,
                             htons(mac_is_group(to) ? ARPOP_REQUEST : ARPOP_REPLY)}};
    mac_store(arp.arp_sha, out.mac);
    store_be32(arp.arp_spa, sender);
    mac_store(arp.arp_tha, to);
    store_be32(arp.arp_tpa, target);
    send_frame(host, out, to, ETHER_TYPE_ARP, &arp, sizeof arp);
}

/* No node's name has a space, so these memos keep apart from the nodes' own. */
static struct word neighbour_key(const struct host *host, struct device device, ip4_t address)
{
    return word_printf("%zu %s %s", host->visit->node->index, device.name, IP4_TEXT(address));
}

static void receive_arp(struct host *host, struct device in, struct reader payload)
{
    struct ether_arp arp = {0};
    read_into(&payload, &arp, sizeof arp);
    ip4_t sender = load_be32(arp.arp_spa), target = load_be32(arp.arp_tpa);
    conclude(host, "deliver", NULL, json_string("the frame is for this node"));
    if (!network_node_port_with(host->courier->network, host->visit->node,
                                address_from_ip4(target)))
        return;
    json_object_set_new(host->courier->memos, neighbour_key(host, in, sender).text,
                        json_mac(mac_load(arp.arp_sha)));
    host->visit->learned = true;
    if (ntohs(arp.arp_op) == ARPOP_REQUEST)
        send_arp(host, in, mac_load(arp.arp_sha), target, sender);
}

/* Each fragment's header is written just before its part of the payload, over what was sent. */
static void send_packet(struct host *host, struct device out, struct mac to,
                        const struct sample *sample)
{
    uint8_t *packet = xmalloc(sample->size);
    sample_write(sample, packet);
    struct ip header;
    memcpy(&header, packet, sizeof header);
    size_t total = sample->size - sizeof header, start = 0;
    size_t step = sample->size <= out.mtu ? total : (out.mtu - sizeof header) / 8 * 8;
    do {
        size_t length = MIN(step, total - start);
        size_t flags = (sample->dont_fragment ? IP_DF : 0) | (start + length < total ? IP_MF : 0);
        header.ip_len = htons((uint16_t)(sizeof header + length));
        header.ip_off = htons((uint16_t)(flags | start / 8));
        header.ip_sum = 0;
        header.ip_sum = htons(checksum((const uint8_t *)&header, sizeof header));
        memcpy(packet + start, &header, sizeof header);
        send_frame(host, out, to, ETHER_TYPE_IP, packet + start, sizeof header + length);
        start += length;
    } while (start < total);
    free(packet);
}

static void depart(struct host *host, const struct sample *sample, json_t *route)
{
    json_t *hop = json_array_get(json_object_get(route, "nexthops"), 0);
    struct device out = device_named(host, json_get_text(hop, "interface", ""));
    struct address next = sample->destination, own = sample->source;
    address_parse(json_get_text(hop, "gateway", ""), &next, NULL);
    json_object_set_new(hop, "address", json_address(next));
    json_object_set(host->reply, "route", route);
    json_object_set(host->reply, "nexthop", hop);
    if (host->visit->in)
        own = port_address(network_port_named(host->courier->network, host->visit->node, out.name),
                           next.family);

    struct word key = neighbour_key(host, out, address_to_ip4(next));
    struct mac mac;
    if (sample->dont_fragment && sample->size > out.mtu) {
        conclude(host, "drop", "mtu",
                 json_sprintf("%u bytes are too many for %s", sample->size, out.name));
    } else if (mac_parse(json_get_text(host->courier->memos, key.text, ""), &mac, NULL)) {
        send_packet(host, out, mac, sample);
        conclude(host, "forward", NULL, json_sprintf("it goes to %s", ADDRESS_TEXT(next)));
    } else {
        send_arp(host, out, MAC_BROADCAST, address_to_ip4(own), address_to_ip4(next));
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

    if (json_get_flag(route, "local")) {
        json_object_set_new(host->reply, "delivered", sample_to_json(&sample));
        conclude(host, "deliver", NULL, json_string("it is for this node"));
    } else if (!route && arrived && !json_get_flag(host->devices, "forwarding") &&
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
    struct device in = device_named(host, host->visit->in->interface);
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
            if (type == ETHER_TYPE_ARP)
                receive_arp(host, in, bytes);
            else if (!sample_read_frame(frame, &sample))
                conclude(host, "unknown", "unknown",
                         json_string("its kernel can be asked about IPv4 only"));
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
