#include "tests/unit/support/relay.h"

#include <assert.h>
#include <netinet/in.h>

#include "base/net/checksum.h"
#include "base/net/ip4_header.h"

enum { TRANSPORT_AT = RELAY_IP_AT + IP_HEADER_LENGTH, NUMBER_AT = TRANSPORT_AT + 20 };
enum { TCP_OFFSET_AT = 12, TCP_CHECKSUM_AT = 16 };

static void pass_on(void *context, struct batch *batch)
{
    struct relay *relay = context;
    for (unsigned i = 0; i < batch->count; i++)
        batch->packets[i]->frame.out = cable_iface(relay->out, 0)->index;
    core_transmit(relay->core, batch->packets, batch->count);
}

static struct cable *add_cable(struct relay *relay)
{
    struct cable *cable = simulation_cable(relay->sim);
    cable->watched = cable->carries_offload = true;
    cable_plug(cable, relay->node, NULL);
    return cable;
}

struct relay *relay_new(void)
{
    struct relay *relay = NEW(struct relay);
    relay->sim = simulation_new();
    relay->node = simulation_node(relay->sim, "relay", NULL);
    relay->core = relay->node->core;
    relay->in = add_cable(relay);
    relay->out = add_cable(relay);

    struct ether_claim ip = {ETHER_TYPE_IP, "relay", false, {pass_on, relay}};
    struct ether_claim arp = {ETHER_TYPE_ARP, "relay", true, {pass_on, relay}};
    core_claim_ether_type(relay->core, &ip, NULL);
    core_claim_ether_type(relay->core, &arp, NULL);
    return relay;
}

void relay_free(struct relay *relay)
{
    simulation_free(relay->sim);
    free(relay);
}

static void write_headers(const struct traffic *traffic, struct mac to, uint8_t *bytes)
{
    struct writer frame = writer_of(bytes, traffic->length);
    write_bytes(&frame, to.bytes, sizeof(struct mac));
    write_bytes(&frame, "\2\0\0\0\0\1", sizeof(struct mac));
    write_u16(&frame, traffic->type ? traffic->type : ETHER_TYPE_IP);

    write_u8(&frame, 0x45);
    write_u8(&frame, traffic->tos);
    write_u16(&frame, (uint16_t)(traffic->length - RELAY_IP_AT));
    write_u16(&frame, 0);
    write_u16(&frame, traffic->fragment);
    write_u8(&frame, 64);
    write_u8(&frame, traffic->segment_size ? IPPROTO_TCP : IPPROTO_UDP);
    write_u16(&frame, 0);
    write_u32(&frame, IP4(10, 0, 0, 1));
    write_u32(&frame, IP4(10, 0, 1, 1));
    store_be16(bytes + RELAY_IP_AT + IP_CHECKSUM_AT,
               checksum(bytes + RELAY_IP_AT, IP_HEADER_LENGTH));

    write_u16(&frame, 1000);
    write_u16(&frame, traffic->port);
    bytes[TRANSPORT_AT + TCP_OFFSET_AT] = 0x50;
}

void relay_offer(struct relay *relay, unsigned count, struct traffic traffic)
{
    traffic.length = MAX(traffic.length, RELAY_FRAME_MIN);
    uint8_t *bytes = xcalloc(traffic.length, 1);
    write_headers(&traffic, cable_iface(relay->in, 0)->config.mac, bytes);

    struct offload offload = {0};
    if (traffic.segment_size)
        offload = (struct offload){TRANSPORT_AT, TCP_CHECKSUM_AT, traffic.segment_size};
    for (unsigned i = 0; i < count; i++) {
        store_be32(bytes + NUMBER_AT, relay->offered++);
        cable_inject_offloaded(relay->in, bytes, traffic.length, offload);
    }
    free(bytes);
}

void relay_impair(struct relay *relay, struct impairment impairment)
{
    struct iface *iface = cable_iface(relay->out, 0);
    struct iface_config config = iface->config;
    config.impairment = impairment;
    if (!gnet_configure(iface, &config, NULL))
        abort();
}

struct traffic_class relay_port_class(uint16_t port)
{
    struct traffic_class class = {0};
    for (enum field field = 0; field < FIELD_COUNT; field++)
        class.ranges[field] = RANGE_ANY;
    class.ranges[FIELD_DESTINATION_PORT] = (struct range){port, port};
    string_copy(class.name, sizeof class.name, word_printf("p%u", port).text);
    return class;
}

struct class_queue *relay_add_queue(struct relay *relay, uint16_t port, double weight)
{
    struct traffic_class class = relay_port_class(port);
    struct class_queue_config config = CLASS_QUEUE_DEFAULTS;
    config.weight = weight;
    core_add_queue(relay->core, &class, &config);
    return scheduler_find(relay->core->scheduler, class.name);
}

size_t relay_sent(const struct relay *relay)
{
    return relay->out->frames.count;
}

static const struct sent_frame *frame_at(const struct relay *relay, size_t position)
{
    assert(position < relay_sent(relay));
    return &relay->out->frames.items[position];
}

uint32_t relay_number(const struct relay *relay, size_t position)
{
    return load_be32(frame_at(relay, position)->bytes + NUMBER_AT);
}

uint16_t relay_port(const struct relay *relay, size_t position)
{
    return load_be16(frame_at(relay, position)->bytes + TRANSPORT_AT + sizeof(uint16_t));
}

nanos_t relay_time(const struct relay *relay, size_t position)
{
    return frame_at(relay, position)->time - SIMULATION_START;
}

struct word relay_order(const struct relay *relay)
{
    struct word order = {""};
    for (size_t i = 0; i < MIN(relay_sent(relay), 12); i++)
        order = word_printf("%s%s%u", order.text, i ? " " : "", relay_number(relay, i));
    return order;
}

struct verdict verdict_on(struct core *core, uint8_t protocol, ip4_t destination, uint16_t port)
{
    uint8_t bytes[RELAY_FRAME_MIN] = {0};
    write_headers(&(struct traffic){port, sizeof bytes}, (struct mac){0}, bytes);
    bytes[RELAY_IP_AT + IP_PROTOCOL_AT] = protocol;
    store_be32(bytes + RELAY_IP_AT + IP_DESTINATION_AT, destination);
    return classifier_verdict(core, &(gpacket_t){.data = {bytes, sizeof bytes}});
}

uint64_t relay_drops(const struct relay *relay, enum drop_reason reason)
{
    return relay->core->counters.drops[reason];
}
