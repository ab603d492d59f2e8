/* UDP on the control thread: opening and closing ports, and sending. */
#include "packetcore/observe/printer.h"
#include "protocols/udp/state.h"

enum { DYNAMIC_FIRST = 49152, DYNAMIC_COUNT = 16384 };

bool udp_listen(struct udp *udp, uint16_t number, const struct listener *listener,
                struct error *error)
{
    struct core *core = udp->node->core;
    struct port *port = find_port(udp, number);
    if (!number)
        return fail(error, "UDP port 0 is reserved; use one from 1 to 65535");
    if (port)
        return fail(error, "UDP port %u is taken by %s", number, port->binding->owner);

    port = NEW(struct port);
    port->number = number;
    port->binding = binding_new(udp->node, listener);
    core_lock(core);
    HASH_ADD_BYHASHVALUE(hh, udp->ports, number, sizeof port->number, port->number, port);
    core_unlock(core);
    if (listener->control)
        core_set_control_flow(core, IP_PROTOCOL_UDP, number, true);
    return true;
}

void udp_unlisten(struct udp *udp, uint16_t number)
{
    struct core *core = udp->node->core;
    struct port *port = find_port(udp, number);
    if (!port)
        return;
    core_lock(core);
    HASH_DELETE(hh, udp->ports, port);
    core_unlock(core);
    if (port->binding->listener.control)
        core_set_control_flow(core, IP_PROTOCOL_UDP, number, false);
    binding_free(port->binding);
    free(port);
}

bool udp_is_listening(const struct udp *udp, uint16_t number)
{
    return find_port(udp, number) != NULL;
}

uint16_t udp_free_port(struct udp *udp)
{
    for (int tries = 0; tries < DYNAMIC_COUNT; tries++) {
        uint16_t number = (uint16_t)(DYNAMIC_FIRST + udp->next_dynamic++ % DYNAMIC_COUNT);
        if (!find_port(udp, number))
            return number;
    }
    return 0;
}

bool udp_send(struct udp *udp, const struct ip_envelope *envelope, uint16_t source_port,
              uint16_t destination_port, const void *payload, size_t length, struct error *error)
{
    struct ip_envelope complete = *envelope;
    complete.protocol = IP_PROTOCOL_UDP;
    complete.source_port = source_port;
    complete.destination_port = destination_port;
    size_t total = UDP_HEADER_LENGTH + MIN(length, SIZE_MAX - UDP_HEADER_LENGTH);
    if (!ip_prepare(udp->ip, &complete, total, error))
        return false;

    core_lock(udp->node->core);
    struct ip_draft draft = ip_draft(udp->ip, &complete, total);
    struct writer out = writer_of(draft.payload, total);
    write_u16(&out, source_port);
    write_u16(&out, destination_port);
    write_u16(&out, (uint16_t)total);
    write_u16(&out, 0);
    write_bytes(&out, payload, length);
    uint16_t sum =
        ip_payload_checksum(draft.packet, IP_PROTOCOL_UDP, reader_of(draft.payload, total));
    store_be16(draft.payload + UDP_CHECKSUM_AT, sum ? sum : 0xffff);
    ip_post(udp->ip, &draft);
    core_unlock(udp->node->core);
    return ip_explain_refusal(&complete, &draft, error);
}

static void udp_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    uint16_t source = read_u16(&bytes);
    uint16_t destination = read_u16(&bytes);
    uint16_t length = read_u16(&bytes);
    read_u16(&bytes); /* the checksum */
    if (bytes.failed || length < UDP_HEADER_LENGTH) {
        text_append(out->line, "UDP malformed");
        return;
    }
    size_t data_length = length - (size_t)UDP_HEADER_LENGTH;
    bytes.left = MIN(bytes.left, data_length);
    text_printf(out->line, "UDP %u > %u", source, destination);
    if (!print_payload(out, LAYER_UDP_PORT, destination, bytes) &&
        !print_payload(out, LAYER_UDP_PORT, source, bytes))
        text_printf(out->line, " data %zu", data_length);
}

static void *create(struct node *node)
{
    struct udp *udp = NEW(struct udp);
    udp->node = node;
    udp->ip = node_module(node, &ip_module);
    udp->next_dynamic = random_below(&node->random, DYNAMIC_COUNT);
    struct listener listener = {"udp", .receiver = {udp_input, udp, .takes_dry_runs = true},
                                .dual_stack = true};
    ip_listen(udp->ip, IP_PROTOCOL_UDP, &listener, NULL);
    printer_add(node, LAYER_IP_PROTOCOL, IP_PROTOCOL_UDP, udp_print, NULL);
    return udp;
}

static void destroy(void *state)
{
    struct udp *udp = state;
    ip_unlisten(udp->ip, IP_PROTOCOL_UDP);
    while (udp->ports)
        udp_unlisten(udp, (uint16_t)udp->ports->number);
    free(udp);
}

const struct module udp_module = {.title = "UDP", .create = create, .destroy = destroy};
