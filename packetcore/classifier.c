#include "packetcore/classifier.h"

#include "packetcore/classify/filter.h"
#include "packetcore/demux.h"
#include "packetcore/dry_run.h"
#include "packetcore/gnet/directory.h"
#include "packetcore/observe/observe.h"
#include "packetcore/queueing/scheduler.h"
#include "packetcore/stages.h"
#include "vpl/offload.h"

/* Where routing protocols greet their neighbours (RFC 5771). */
#define LOCAL_CONTROL_BLOCK ((struct prefix4){IP4(224, 0, 0, 0), 24})

void core_set_control_flow(struct core *core, uint8_t protocol, uint16_t port, bool control)
{
    __auto_type flows = &core->classifier->control_flows;
    core_lock(core);
    for (size_t i = flows->count; i-- > 0;)
        if (flows->items[i].protocol == protocol && flows->items[i].port == port)
            VECTOR_REMOVE(flows, i);
    if (control)
        VECTOR_PUSH(flows, (struct control_flow){protocol, port});
    core_unlock(core);
}

/* `in` is the interface that it came by, or 0. That one is likeliest. */
static bool is_for_this_node(const struct core *core, struct address destination, uint16_t in)
{
    const struct iface *likeliest = core_iface(core, in);
    if (likeliest && iface_has_address(likeliest, destination))
        return true;
    return address_is_multicast(destination) || address_to_ip4(destination) == IP4_BROADCAST ||
           gnet_receiver_of(core->node, destination);
}

static bool is_control_flow(const struct core *core, const struct flow *flow, uint16_t in)
{
    if (unlikely(flow->link_message))
        return is_for_this_node(core, flow->destination, in);
    VECTOR_FOREACH (control, &core->classifier->control_flows)
        if (control->protocol == flow->protocol &&
            (!control->port || (flow->has_ports && control->port == flow->destination_port)))
            return is_for_this_node(core, flow->destination, in);
    return false;
}

static struct class_queue *queue_for_flow(const struct core *core, const struct flow *flow,
                                          uint16_t in)
{
    if (is_control_flow(core, flow, in))
        return &core->scheduler->control;
    const struct rules *rules = &core->classifier->rules;
    const struct rule *rule = rules->list.count ? rules_match(rules, flow) : NULL;
    return rule ? rule->queue : &core->scheduler->fallback;
}

struct flow_verdict core_explain(struct core *core, const struct flow *flow)
{
    struct flow_verdict verdict = {.rule = -1, .queue = queue_for_flow(core, flow, 0)->name};
    const struct rules *rules = &core->filter->rules;
    const struct rule *rule = core->filter->enabled ? rules_match(rules, flow) : NULL;
    if (rule) {
        verdict.denied = rule->deny;
        verdict.rule = (int)(rule - rules->list.items);
        verdict.rule_class = rule->class.name;
    }
    return verdict;
}

/* A switch runs no routing protocol, but its neighbours' hellos must survive its queues too. */
static bool is_control_frame(const struct core *core, const gpacket_t *packet, bool switched)
{
    uint16_t type = demux_type_at(packet, ETHER_TYPE_AT);
    if (type == ETHER_TYPE_VLAN && packet->data.length >= ETHER_HEADER_LENGTH + VLAN_TAG_LENGTH)
        type = demux_type_at(packet, ETHER_TYPE_AT + VLAN_TAG_LENGTH);
    if (switched && (type == ETHER_TYPE_LLC || type == ETHER_TYPE_ARP))
        return true;
    const struct ether_claim *claim = demux_find(core->demux, type);
    return claim && claim->control;
}

static bool is_denied(struct core *core, const struct flow *flow, uint32_t length)
{
    struct dry_run *run = core->dry_run;
    if (likely(!run))
        return filter_denies(core->filter, flow, length);
    struct flow_verdict verdict = core_explain(core, flow);
    /* For a packet in fragments the first one is reported, unless a later one is denied. */
    if (!run->filter_denies && (verdict.denied || !run->queue)) {
        run->filter_rule = verdict.rule;
        run->filter_class = verdict.rule_class;
        run->filter_denies = verdict.denied;
    }
    return verdict.denied;
}

/* It does ARP's work, so like ARP it passes every filter. But no router may pass it on. */
static bool resolves_address(const struct core *core, const struct flow *flow, bool switched)
{
    return (flow->link_message == NEIGHBOUR_SOLICITATION ||
            flow->link_message == NEIGHBOUR_ADVERTISEMENT) &&
           !flow->extension_count && (switched || is_for_this_node(core, flow->destination, 0));
}

/* NULL if the filter denies the packet. */
static struct class_queue *classify(struct core *core, const gpacket_t *packet, bool switched)
{
    struct scheduler *scheduler = core->scheduler;
    struct flow flow;
    if (!flow_read(packet, &flow))
        return is_control_frame(core, packet, switched) ? &scheduler->control
                                                        : &scheduler->fallback;
    if (unlikely(resolves_address(core, &flow, switched)))
        return &scheduler->control;
    if (unlikely(core->filter->stateful_classes))
        flow.established =
            core->filter->tracker.is_established(core->filter->tracker.context, packet);
    if (filter_is_active(core->filter) && is_denied(core, &flow, packet->data.length))
        return NULL;
    if (switched && (flow.link_message ||
                     prefix4_contains(LOCAL_CONTROL_BLOCK, address_to_ip4(flow.destination))))
        return &scheduler->control;
    return queue_for_flow(core, &flow, packet->frame.in);
}

/* Neighbouring packets for one queue, which enter it together. */
struct run {
    struct class_queue *queue;
    struct batch batch;
};

static void end_run(struct run *run)
{
    if (run->batch.count)
        queue_put(&run->queue->queue, run->batch.packets, run->batch.count);
    run->batch.count = 0;
}

static inline void add_to_run(struct core *core, struct run *run, struct class_queue *queue,
                              gpacket_t *packet)
{
    if (unlikely(queue != run->queue || batch_is_full(&run->batch))) {
        end_run(run);
        run->queue = queue;
    }
    packet->frame.class_id = queue->id;
    packet->frame.control = queue == &core->scheduler->control;
    packet->frame.sequence = core->classifier->sequence++;
    batch_add(&run->batch, packet);
}

/* A scheduler with a rate must see the packets that a wire would, or its shares would be wrong. */
static void add_segments(struct core *core, struct run *run, struct class_queue *queue,
                         gpacket_t *packet)
{
    struct packet_list segments = core_segment(core, packet);
    while (segments.count)
        add_to_run(core, run, queue, packet_list_pop(&segments));
}

static void count_unusable(struct iface *iface, enum drop_reason reason, unsigned count)
{
    struct core *core = iface->node->core;
    core->counters.received += count;
    core->counters.drops[reason] += count;
    iface->counters.dropped += count;
}

/* As on a network card, a small MTU limits only what is sent. */
static uint32_t receive_limit(const struct iface *iface)
{
    return MAX(iface->config.mtu, MTU_DEFAULT);
}

/* IPv4, or IPv6 that cannot be neighbour discovery. */
static inline bool is_plain_ip(const gpacket_t *packet)
{
    uint16_t type = load_be16(packet->data.bytes + ETHER_TYPE_AT);
    if (likely(type == ETHER_TYPE_IP))
        return true;
    if (type != ETHER_TYPE_IP6 || packet->data.length < ETHER_HEADER_LENGTH + IP6_HEADER_LENGTH)
        return false;
    uint8_t next_header = packet->data.bytes[ETHER_HEADER_LENGTH + IP6_NEXT_HEADER_AT];
    return next_header != IP6_ICMP && next_header != IP6_HOP_BY_HOP;
}

/* Returns whether all are single IP packets of a length that the interface takes. */
static bool stamp_and_count(struct iface *iface, const struct batch *batch)
{
    struct core *core = iface->node->core;
    nanos_t now = core->now;
    uint32_t bytes = 0, mtu = receive_limit(iface);
    uint16_t index = iface->index;
    bool ordinary = true;
    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        uint32_t length = packet->data.length;
        packet->frame.in = index;
        packet->frame.arrived = now;
        bytes += length;
        if (unlikely(length < ETHER_HEADER_LENGTH || length > ETHER_HEADER_LENGTH + mtu ||
                     packet->frame.offload.segment_size || !is_plain_ip(packet)))
            ordinary = false;
    }
    iface->counters.rx_bytes += bytes;
    iface->counters.rx_packets += batch->count;
    core->counters.received += batch->count;
    return ordinary;
}

/* The packet's queue; NULL if it was dropped. */
static inline struct class_queue *admit(struct core *core, const struct iface *iface,
                                        gpacket_t *packet)
{
    enum drop_reason reason = DROP_FILTER_DENIED;
    struct class_queue *queue = NULL;
    if (unlikely(packet->data.length < ETHER_HEADER_LENGTH))
        reason = DROP_ETHER_TOO_SHORT;
    else if (unlikely(exceeds_mtu(packet, receive_limit(iface))))
        reason = DROP_ETHER_TOO_LONG;
    else
        queue = classify(core, packet, iface->config.port.mode != PORT_ROUTED);
    if (unlikely(!queue))
        core_drop(core, packet, reason);
    return queue;
}

bool classifier_dry_run(struct iface *iface, gpacket_t *packet)
{
    struct core *core = iface->node->core;
    const struct class_queue *queue = admit(core, iface, packet);
    if (queue && !core->dry_run->queue)
        core->dry_run->queue = queue->name;
    return queue != NULL;
}

static void classify_each(struct iface *iface, const struct batch *batch)
{
    struct core *core = iface->node->core;
    struct run run;
    run.queue = &core->scheduler->fallback;
    run.batch.count = 0;

    for (unsigned i = 0; i < batch->count; i++) {
        gpacket_t *packet = batch->packets[i];
        observe(core, OBSERVE_RECEIVED, packet, DROP_NONE);
        struct class_queue *queue = admit(core, iface, packet);
        if (unlikely(!queue))
            continue;
        if (packet->frame.offload.segment_size && pacer_limits(&core->scheduler->pacer))
            add_segments(core, &run, queue, packet);
        else
            add_to_run(core, &run, queue, packet);
    }
    end_run(&run);
}

/* Whether any rule or observer could treat one IP packet from this interface unlike the next. */
static bool needs_classifying(const struct iface *iface)
{
    const struct core *core = iface->node->core;
    return filter_is_active(core->filter) || core->classifier->rules.list.count ||
           core->classifier->control_flows.count || iface->config.port.mode != PORT_ROUTED ||
           core->observers;
}

void classifier_receive(struct iface *iface, const struct vpl_input *input)
{
    count_unusable(iface, DROP_WIRE_MALFORMED, input->malformed);
    count_unusable(iface, DROP_WIRE_STRANGER, input->from_strangers);

    const struct batch *batch = &input->batch;
    if (stamp_and_count(iface, batch) && !needs_classifying(iface))
        queue_put(&iface->node->core->scheduler->fallback.queue, batch->packets, batch->count);
    else
        classify_each(iface, batch);
}
