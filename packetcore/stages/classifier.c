#include "packetcore/stages/classifier.h"

#include "packetcore/classify/filter.h"
#include "packetcore/dry_run.h"
#include "packetcore/gnet/directory.h"
#include "packetcore/queueing/scheduler.h"
#include "packetcore/stages/demux.h"
#include "packetcore/stages/stages.h"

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

static inline bool is_control_flow(const struct core *core, const struct flow *flow, uint16_t in)
{
    if (unlikely(flow->link_message))
        return is_for_this_node(core, flow->destination, in);
    VECTOR_FOREACH (control, &core->classifier->control_flows)
        if (control->protocol == flow->protocol &&
            (!control->port || (flow->has_ports && control->port == flow->destination_port)))
            return is_for_this_node(core, flow->destination, in);
    return false;
}

static inline struct class_queue *queue_for_flow(const struct core *core, const struct flow *flow,
                                                 uint16_t in)
{
    if (is_control_flow(core, flow, in))
        return &core->scheduler->control;
    const struct rules *rules = &core->classifier->rules;
    const struct rule *rule = rules->list.count ? rules_match(rules, flow) : NULL;
    return rule ? rule->queue : &core->scheduler->fallback;
}

/* A verdict without its queue. */
static inline struct verdict ask_filter(const struct filter *filter, const struct flow *flow)
{
    if (!filter_is_active(filter))
        return (struct verdict){.filter = FILTER_NOT_ASKED};
    const struct rule *rule = rules_match(&filter->rules, flow);
    if (!rule)
        return (struct verdict){.filter = FILTER_NO_MATCH};
    return (struct verdict){.filter =
                                FILTER_FIRST_RULE + (uint32_t)(rule - filter->rules.list.items),
                            .drop_reason = rule->deny ? DROP_FILTER_DENIED : DROP_NONE};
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

/* It does ARP's work, so like ARP it passes every filter. But no router may pass it on. */
static bool resolves_address(const struct core *core, const struct flow *flow, bool switched)
{
    return (flow->link_message == NEIGHBOUR_SOLICITATION ||
            flow->link_message == NEIGHBOUR_ADVERTISEMENT) &&
           !flow->extension_count && (switched || is_for_this_node(core, flow->destination, 0));
}

static ALWAYS_INLINE struct verdict classify(const struct core *core, const gpacket_t *packet,
                                             bool switched)
{
    struct scheduler *scheduler = core->scheduler;
    const struct filter *filter = core->filter;
    struct flow flow;
    if (unlikely(!flow_read(packet, &flow)))
        return (struct verdict){is_control_frame(core, packet, switched) ? &scheduler->control
                                                                         : &scheduler->fallback};
    if (unlikely(resolves_address(core, &flow, switched)))
        return (struct verdict){&scheduler->control};
    flow.established = filter_sees_established(filter, packet);

    struct verdict verdict = ask_filter(filter, &flow);
    if (verdict.drop_reason)
        return verdict;
    if (switched && (flow.link_message ||
                     prefix4_contains(LOCAL_CONTROL_BLOCK, address_to_ip4(flow.destination))))
        verdict.queue = &scheduler->control;
    else
        verdict.queue = queue_for_flow(core, &flow, packet->frame.in);
    return verdict;
}

struct verdict classifier_verdict(const struct core *core, const gpacket_t *packet)
{
    return classify(core, packet, false);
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

static ALWAYS_INLINE struct verdict judge(const struct core *core, const struct iface *iface,
                                          const gpacket_t *packet)
{
    if (unlikely(packet->data.length < ETHER_HEADER_LENGTH))
        return (struct verdict){.drop_reason = DROP_ETHER_TOO_SHORT};
    if (unlikely(exceeds_mtu(packet, receive_limit(iface))))
        return (struct verdict){.drop_reason = DROP_ETHER_TOO_LONG};
    return classify(core, packet, iface->config.port.mode != PORT_ROUTED);
}

bool classifier_dry_run(struct iface *iface, gpacket_t *packet)
{
    struct core *core = iface->node->core;
    struct dry_run *run = core->dry_run;
    struct verdict verdict = judge(core, iface, packet);
    /* For a packet in fragments the first one is reported, unless a later one is denied. */
    if (verdict.filter != FILTER_NOT_ASKED && !run->filter_denies &&
        (!verdict.queue || !run->queue)) {
        const struct rule *rule = verdict_rule(core->filter, verdict);
        run->filter_rule = verdict_position(verdict);
        run->filter_class = rule ? rule->class.name : NULL;
        run->filter_denies = !verdict.queue;
    }
    if (!verdict.queue)
        core_drop(core, packet, verdict.drop_reason);
    else if (!run->queue)
        run->queue = verdict.queue->name;
    return verdict.queue != NULL;
}

/* Makes one run of them for the default queue. False unless all are plain IP packets that fit. */
static bool sort_plain(struct arrivals *arrivals, nanos_t now)
{
    const struct iface *iface = arrivals->iface;
    const struct batch *batch = &arrivals->input->batch;
    uint32_t bytes = 0, mtu = receive_limit(iface);
    uint16_t index = iface->index;
    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        uint32_t length = packet->data.length;
        if (unlikely(length < ETHER_HEADER_LENGTH || length > ETHER_HEADER_LENGTH + mtu ||
                     !is_plain_ip(packet)))
            return false;
        packet->frame.in = index;
        packet->frame.arrived = now;
        bytes += length;
    }
    struct verdict verdict = {&iface->node->core->scheduler->fallback};
    VECTOR_PUSH(&arrivals->runs, (struct arrival_run){verdict, batch->count, bytes});
    return true;
}

static inline bool verdicts_equal(struct verdict a, struct verdict b)
{
    return a.queue == b.queue && a.filter == b.filter && a.drop_reason == b.drop_reason;
}

static void sort_each(struct arrivals *arrivals, nanos_t now)
{
    const struct iface *iface = arrivals->iface;
    const struct core *core = iface->node->core;
    const struct batch *batch = &arrivals->input->batch;
    uint32_t sequence = atomic_fetch_add(&core->classifier->sequence, batch->count);
    struct arrival_run run = {0};

    for (unsigned i = 0, count = batch->count; i < count; i++) {
        gpacket_t *packet = batch->packets[i];
        packet->frame.in = iface->index;
        packet->frame.arrived = now;
        packet->frame.sequence = sequence + i;
        struct verdict verdict = judge(core, iface, packet);
        if (likely(verdict.queue))
            packet->frame.control = verdict.queue == &core->scheduler->control;
        if (unlikely(!verdicts_equal(verdict, run.verdict))) {
            if (run.count)
                VECTOR_PUSH(&arrivals->runs, run);
            run = (struct arrival_run){verdict};
        }
        run.count++;
        run.bytes += packet->data.length;
    }
    VECTOR_PUSH(&arrivals->runs, run);
}

/* Whether any rule could treat one IP packet from this interface unlike the next. */
static bool needs_classifying(const struct iface *iface)
{
    const struct core *core = iface->node->core;
    return filter_is_active(core->filter) || core->classifier->rules.list.count ||
           core->classifier->control_flows.count || iface->config.port.mode != PORT_ROUTED;
}

bool classifier_needs_lock(const struct core *core)
{
    return core->filter->stateful_classes;
}

void classifier_sort(struct iface *iface, const struct vpl_input *input, struct arrivals *arrivals)
{
    arrivals->iface = iface;
    arrivals->input = input;
    arrivals->runs.count = 0;
    if (!input->batch.count)
        return;
    nanos_t now = node_now(iface->node);
    if (needs_classifying(iface) || !sort_plain(arrivals, now))
        sort_each(arrivals, now);
}
