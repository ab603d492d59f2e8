/*
 * traceroute. All probes belong to one flow, so routers with equal paths send them the same way and
 * the hops shown are a path that exists. Since their ports cannot tell them apart, UDP probes are
 * known by their IP identification, or in IPv6, which has none, by their data.
 */
#include "base/command/call.h"
#include "base/command/names.h"
#include "base/text/json.h"
#include "protocols/icmp/probe.h"
#include "protocols/udp/udp.h"

enum { PROBE_LENGTH = 32 };

struct traceroute {
    struct call *call;
    struct ip *ip;
    struct icmp *icmp;
    struct udp *udp; /* NULL when the probes are echo requests */
    struct ip_envelope envelope;
    uint16_t identifier; /* of the echo requests */
    unsigned max_hops, max_silent_hops, silent_hops;
    nanos_t timeout;

    /* Probes count from 1, TRACEROUTE_TRIES to each hop, whether or not all of those are needed. */
    unsigned probe;
    nanos_t sent[UINT8_MAX * TRACEROUTE_TRIES + 1];
    json_t *hops;
    struct timer timer;
    struct subscription news;
};

static unsigned ttl_of(unsigned probe)
{
    return (probe + TRACEROUTE_TRIES - 1) / TRACEROUTE_TRIES;
}

/* `failure` is NULL when the target has answered. */
static void finish(struct traceroute *trace, const char *failure)
{
    struct call *call = trace->call;
    reply_set(call, "reached", json_boolean(!failure));
    if (failure)
        reply_negative(call, "%s was not reached: %s", ADDRESS_TEXT(trace->envelope.destination),
                       failure);
    timer_cancel(&trace->timer);
    chain_unsubscribe(&trace->news);
    ip_probing_end(trace->ip);
    free(trace);
    call_finish(call);
}

static void stop(void *state)
{
    finish(state, "interrupted");
}

static void send_probe(struct traceroute *trace)
{
    struct ip_envelope *envelope = &trace->envelope;
    uint8_t bytes[PROBE_LENGTH] = {0};
    struct error error;
    trace->probe++;
    envelope->ttl = (uint8_t)ttl_of(trace->probe);
    envelope->identification = (uint16_t)trace->probe;
    trace->sent[trace->probe] = node_now(trace->call->node);

    struct echo_request echo = {trace->identifier, envelope->identification, bytes, sizeof bytes};
    if (envelope->destination.family == FAMILY_IP6)
        store_be16(bytes, envelope->identification);
    if (trace->udp ? udp_send(trace->udp, envelope, envelope->source_port,
                              envelope->destination_port, bytes, sizeof bytes, &error)
                   : icmp_send_echo(trace->icmp, envelope, &echo, &error))
        timer_start(&trace->timer, trace->timeout);
    else
        finish(trace, error.text);
}

/* There is no `address` for a hop that is silent. */
static void add_hop(struct traceroute *trace, struct address address, nanos_t rtt, const char *note)
{
    unsigned ttl = ttl_of(trace->probe);
    json_array_append_new(
        trace->hops, json_pack("{si so so}", "ttl", (int)ttl, "address", json_address(address),
                               "rtt_ms", address.family ? json_milliseconds(rtt) : json_null()));
    bool numeric = call_has(trace->call, "-n") || trace->call->json;
    struct name_source names = {numeric ? NULL : trace->call->node->folder};
    char *hop = address.family ? names_describe(names, address) : NULL;
    if (hop)
        call_progress(trace->call, "%2u  %-15s  %.3f ms%s%s\n", ttl, hop,
                      nanos_to_seconds(rtt) * 1000, *note ? "  " : "", note);
    else
        call_progress(trace->call, "%2u  *\n", ttl);
    free(hop);
    trace->silent_hops = address.family ? 0 : trace->silent_hops + 1;
}

static void next_hop(struct traceroute *trace)
{
    unsigned ttl = ttl_of(trace->probe);
    trace->probe = ttl * TRACEROUTE_TRIES;
    if (ttl == trace->max_hops)
        finish(trace, word_printf("gave up after %u hops", ttl).text);
    else if (trace->silent_hops == trace->max_silent_hops)
        finish(trace, word_printf("%u hops in a row were silent", trace->silent_hops).text);
    else
        send_probe(trace);
}

static void time_is_up(void *context)
{
    struct traceroute *trace = context;
    if (trace->probe == 0 || trace->probe % TRACEROUTE_TRIES) {
        send_probe(trace);
        return;
    }
    add_hop(trace, ADDRESS_NONE, 0, "");
    next_hop(trace);
}

/* The probe that the news is about, or 0. */
static unsigned probe_of(const struct traceroute *trace, const struct icmp_news *news)
{
    uint16_t sequence;
    if (!trace->udp)
        return icmp_answers_echo(news, trace->identifier, &sequence) ? sequence : 0;
    if (!icmp_concerns_port(news, trace->envelope.source_port) ||
        !address_equal(news->offender->destination, trace->envelope.destination))
        return 0;
    if (news->message.family == FAMILY_IP4)
        return news->offender->identification;
    struct reader datagram = news->offender->payload;
    read_bytes(&datagram, UDP_HEADER_LENGTH);
    return read_u16(&datagram);
}

/*
 * The answer that ends a trace may come after its hop was taken for silent, as host unreachable
 * does when ARP has tried for 3 s. It still belongs to that hop.
 */
static void return_to(struct traceroute *trace, unsigned probe)
{
    unsigned hops_back = MIN(ttl_of(trace->probe) - ttl_of(probe), trace->silent_hops);
    for (; hops_back; hops_back--) {
        json_array_remove(trace->hops, json_array_size(trace->hops) - 1);
        trace->probe -= TRACEROUTE_TRIES;
    }
}

static void hear(void *context, const struct event *event)
{
    struct traceroute *trace = context;
    const struct icmp_news *news = event->detail;
    const struct icmp_message *message = &news->message;
    unsigned probe = probe_of(trace, news);
    if (!probe || probe > trace->probe || message->meaning == SAYS_REDIRECT)
        return;

    struct address from = news->datagram->source;
    nanos_t rtt = MAX(news->datagram->arrived - trace->sent[probe], 0);
    if (message->meaning == SAYS_TIME_EXCEEDED) {
        if (ttl_of(probe) == ttl_of(trace->probe)) {
            add_hop(trace, from, rtt, "");
            next_hop(trace);
        }
        return;
    }

    return_to(trace, probe);
    if (message->meaning == SAYS_ECHO_REPLY || message->meaning == SAYS_NO_PORT) {
        add_hop(trace, from, rtt, "");
        finish(trace, NULL);
    } else {
        struct error failure;
        error_set(&failure, "%s from %s", icmp_describe(message).text, ADDRESS_TEXT(from));
        add_hop(trace, from, rtt, icmp_describe(message).text);
        finish(trace, failure.text);
    }
}

static bool run_traceroute(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop};
    struct ip *ip = node_module(call->node, &ip_module);
    struct icmp *icmp = node_module(call->node, &icmp_module);
    struct ip_envelope envelope;
    if (!probe_read_envelope(call, &envelope))
        return false;
    if (call_has(call, "-icmp") && (call_has(call, "PORT") || call_has(call, "SPORT")))
        return fail(&call->error, "echo requests have no ports; leave out -icmp or the ports");

    struct traceroute *trace = NEW(struct traceroute);
    trace->call = call;
    trace->ip = ip;
    trace->icmp = icmp;
    trace->envelope = envelope;
    trace->identifier = icmp_new_identifier(icmp);
    if (!call_has(call, "-icmp")) {
        trace->udp = node_module(call->node, &udp_module);
        trace->envelope.source_port =
            (uint16_t)call_number(call, "SPORT", udp_free_port(trace->udp));
        trace->envelope.destination_port = (uint16_t)call_number(call, "PORT", TRACEROUTE_PORT);
    }
    trace->max_hops = (unsigned)call_number(call, "HOPS", TRACEROUTE_HOPS_DEFAULT);
    trace->max_silent_hops = call_has(call, "HOPS") ? trace->max_hops : TRACEROUTE_SILENT_HOPS_MAX;
    trace->timeout = call_number(call, "WAIT", SECOND);
    reply_set(call, "target", json_address(trace->envelope.destination));
    trace->hops = reply_array(call, "hops");

    icmp_watch(icmp, &trace->news, hear, trace);
    ip_probing_begin(ip);
    timer_init(&trace->timer, call->node->timers, time_is_up, trace);
    timer_start(&trace->timer, 0);
    call_continue(call, &hooks, trace);
    return true;
}

/* The hops were printed as they answered. */
static void render_traceroute(const json_t *reply, struct text *out)
{
    size_t hops = json_array_size(json_object_get(reply, "hops"));
    if (json_get_flag(reply, "reached"))
        text_printf(out, "reached %s in %zu hop%s\n", json_get_text(reply, "target", ""), hops,
                    hops == 1 ? "" : "s");
}

static const struct command commands[] = {
    {"traceroute IP [-icmp] [-max HOPS] [-src SOURCE] [-port PORT] [-sport SPORT] [-tos TOS] "
     "[-timeout WAIT] [-n]",
     "List the routers on the way to an address. The probes are one UDP flow, or echo requests "
     "with -icmp. Without -max it gives up after 64 hops, or after four silent ones in a row. "
     "In a lab each hop has its node's name, unless -n is given.",
     run_traceroute,
     ARGUMENTS(
         {"IP", ARG_SCOPED_IP, "the target"},
         {"HOPS", ARG_NUMBER, "how far to probe", 1, UINT8_MAX},
         {"SOURCE", ARG_ANY_IP, "the address of this node to send from"},
         {"PORT", ARG_NUMBER, "the UDP port to probe; 33434 by default", 1, UINT16_MAX},
         {"SPORT", ARG_NUMBER, "the source port; a new one each run by default", 1, UINT16_MAX},
         {"TOS", ARG_NUMBER, "the probes' type of service byte", 0, UINT8_MAX},
         {"WAIT", ARG_DURATION, "for each answer; 1s by default", MILLISECOND, 60 * SECOND}),
     render_traceroute},
    {0},
};

const struct module traceroute_module = {.title = "Probes", .commands = commands};
