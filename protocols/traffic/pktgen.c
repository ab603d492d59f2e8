/* The traffic generator. It works in short turns on the control thread, a batch at a time. */
#include <sched.h>

#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/traffic/datapath/generate.h"

#define ARP_POLL (200 * MICROSECOND)
#define ARP_PATIENCE SECOND

static void finish(void *context)
{
    struct generator *generator = context;
    struct call *call = generator->call;

    core_lock(generator->core);
    core_cancel_await(generator->core, &generator->task);
    core_unlock(generator->core);
    task_cancel(&generator->task);
    timer_cancel(&generator->timer);

    reply_set(call, "sent", json_count(generator->sent));
    reply_set(call, "seconds", json_seconds(node_now(call->node) - generator->started));
    free(generator);
    call_finish(call);
}

enum step { GO_ON, WAIT, DONE };

static enum step resolve_step(struct generator *generator)
{
    struct core *core = generator->core;

    if (generator->sent == 0) {
        generator->held_before = core->held;
        generator_send_batch(generator, 1);
    }
    if (core->held > generator->held_before && core->now < generator->started + ARP_PATIENCE) {
        timer_start(&generator->timer, ARP_POLL);
        return WAIT;
    }
    generator->resolving = false;
    generator->pacer.free_at += core->now - generator->started;
    generator->started = core->now;
    return GO_ON;
}

/* How many packets the output queue takes, each as the fragments that the MTU makes of it. */
static unsigned packets_that_fit(const struct generator *generator, const struct ip_path *path)
{
    enum family family = generator->destinations.address.family;
    unsigned slots = core_output_room(path->iface), mtu = path->mtu,
             header = ip_plain_header_length(family);
    unsigned overhead = header + (family == FAMILY_IP6 ? IP6_FRAGMENT_LENGTH : 0);
    if (generator->size - IP_AT <= mtu)
        return slots;
    unsigned fragments = howmany(generator->size - IP_AT - header, (mtu - overhead) / 8 * 8);
    /* A tiny queue may never offer more than it does after a wait. */
    return MAX(slots / fragments, slots && generator->awaited_room);
}

/* Under the lock. */
static enum step send_step(struct generator *generator, const struct ip_path *path)
{
    struct iface *out =
        path->mtu ? path->iface : NULL; /* none while the packets stay in this node */
    nanos_t now = generator->core->now;
    nanos_t end = generator->duration ? generator->started + generator->duration : NEVER;

    if (generator->sent == generator->count || now >= end)
        return DONE;
    if (generator->pacer.free_at > now) {
        timer_start_at(&generator->timer, MIN(generator->pacer.free_at, end));
        return WAIT;
    }
    /* A set rate is offered whatever the link takes, so that it can be overloaded. */
    bool follows_link = out && !pacer_limits(&generator->pacer);
    unsigned room = follows_link ? packets_that_fit(generator, path) : BATCH_MAX;
    generator->awaited_room = room == 0;
    if (room == 0) {
        core_await_room(out, &generator->task);
        timer_start_at(&generator->timer, end);
        return WAIT;
    }
    generator_send_batch(generator, MIN(room, BATCH_MAX));
    return GO_ON;
}

/*
 * A router or a sink may be waiting for this processor. Left to itself, Linux would let a flood run
 * for milliseconds, which overflows their queues and pushes the packets out of the cache.
 */
static void give_way(const struct generator *generator)
{
    if (!pacer_limits(&generator->pacer) && !generator->core->node->clock)
        sched_yield();
}

/* The ports have a say in which of several equal paths is taken, and so in the source address. */
static struct ip_envelope first_flow(struct prefix destinations, uint16_t zone, uint16_t port)
{
    return (struct ip_envelope){.destination = destinations.address,
                                .zone = zone,
                                .protocol = IP_PROTOCOL_UDP,
                                .source_port = FIRST_SOURCE_PORT,
                                .destination_port = port};
}

static void take_turn(void *context)
{
    struct generator *generator = context;
    struct ip_envelope first =
        first_flow(generator->destinations, generator->zone, generator->port);
    struct ip_path path = {0};
    enum step step = GO_ON;

    /* Without a route it goes on: the drops are counted, and the route may come back. */
    ip_find_path(generator->ip, &first, &path, NULL);
    unsigned batches = MIN(howmany(BYTES_A_TURN, generator->size * BATCH_MAX), BATCHES_A_TURN);
    for (unsigned i = 0; i < batches && step == GO_ON; i++) {
        core_lock(generator->core);
        step = generator->resolving ? resolve_step(generator) : send_step(generator, &path);
        core_unlock(generator->core);
    }
    if (step == GO_ON) {
        task_schedule(&generator->task);
        give_way(generator);
    } else if (step == DONE) {
        finish(generator);
    }
}

static bool run_pktgen(struct call *call)
{
    static const struct call_hooks hooks = {.stop = finish};
    struct node *node = call->node;
    struct ip *ip = node_module(node, &ip_module);
    struct prefix destinations = prefix_network(call_prefix(call, "IP"));
    uint16_t port = (uint16_t)call_number(call, "PORT", TRAFFIC_PORT_DEFAULT);
    struct ip_envelope first = first_flow(destinations, call_zone(call, "IP"), port);
    bool is_ip6 = destinations.address.family == FAMILY_IP6;
    int64_t size = call_number(call, "SIZE", is_ip6 ? FRAME6_DEFAULT : FRAME_DEFAULT);
    const struct value *rate = call_value(call, "RATE");
    struct ip_path path;

    if (is_ip6 && size < HEADERS6_LENGTH)
        return fail(&call->error, "the headers of IPv6 and UDP need a -size of %d",
                    HEADERS6_LENGTH);
    if (!ip_find_path(ip, &first, &path, &call->error))
        return false;

    struct generator *generator = NEW(struct generator);
    *generator = (struct generator){
        .call = call,
        .ip = ip,
        .core = node->core,
        .destinations = destinations,
        .source = path.source,
        .zone = first.zone,
        .port = port,
        .size = (uint32_t)size,
        .flows = (uint32_t)call_number(call, "FLOWS", 1),
        .first_stream = (uint32_t)random_next(&node->random),
        .random = {random_next(&node->random)},
        .count = (uint64_t)call_number(call, "COUNT", INT64_MAX),
        .duration = call_number(call, "TIME", 0),
        .started = node_now(node),
        .resolving = true,
    };
    generator_prepare(generator, (uint8_t)call_number(call, "TOS", 0));
    pacer_set(&generator->pacer, rate ? rate->rate : (struct rate){0}, 0, generator->started);
    task_init(&generator->task, node->loop, take_turn, generator);
    timer_init(&generator->timer, node->timers, take_turn, generator);
    task_schedule(&generator->task);
    call_continue(call, &hooks, generator);
    return true;
}

static const struct command commands[] = {
    {"pktgen IP [-port PORT] [-size SIZE] [-rate RATE] [-flows FLOWS] [-tos TOS] "
     "( -count COUNT | -time TIME )",
     "Send UDP traffic for a sink to count. Without -rate it goes as fast as the wire accepts.",
     run_pktgen,
     ARGUMENTS(
         {"IP", ARG_SCOPED_PREFIX, "the destination; with /LEN, random addresses of that network"},
         {"PORT", ARG_NUMBER, "the destination port; 9000 unless given", 1, UINT16_MAX},
         {"SIZE", ARG_NUMBER, "the frame's length without FCS; 64 unless given, or 80 for IPv6",
          FRAME_MIN, ETHER_HEADER_LENGTH + MTU_MAX},
         {"RATE", ARG_RATE, "in bits of frames, or in packets"},
         {"FLOWS", ARG_NUMBER, "how many source ports take turns", 1, FLOWS_MAX},
         {"TOS", ARG_NUMBER, "the type of service byte", 0, UINT8_MAX},
         {"COUNT", ARG_NUMBER, "how many packets", 1, INT64_MAX},
         {"TIME", ARG_DURATION, "for how long", MILLISECOND, 86400 * SECOND})},
    {0},
};

const struct module pktgen_module = {.title = "Test traffic", .commands = commands};
