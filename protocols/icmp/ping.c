/*
 * ping. Probes leave on schedule whatever became of the earlier ones, even while there is no route,
 * so that the longest gap between replies measures an outage. A reply's time is that at which it
 * left the wire, not that at which the control thread came to it.
 */
#include <inttypes.h>

#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/icmp/probe.h"

enum {
    COUNT_DEFAULT = 4,
    COUNT_MAX = 1000000000,
    DATA_DEFAULT = 56,
    DATA_MAX = IP_LENGTH_MAX - IP_HEADER_LENGTH - ICMP_HEADER_LENGTH,
    SEQUENCE_SPACE = 1 << 16,
};

/* Long enough for a router to give up on ARP and say so. */
#define FIRST_REPLY_WAIT (3500 * MILLISECOND)

enum probe_state { PROBE_UNUSED, PROBE_WAITING, PROBE_FAILED, PROBE_ANSWERED };

struct probe {
    nanos_t sent;
    enum probe_state state;
};

struct ping {
    struct call *call;
    struct ip *ip;
    struct icmp *icmp;
    struct ip_envelope envelope;
    struct echo_request request;
    uint64_t count;
    nanos_t timeout; /* 0 to judge by the replies so far */
    bool quiet;

    struct probe *probes; /* by sequence number */
    size_t probe_slots;
    uint64_t sent, received, errors, duplicates;
    nanos_t rtt_min, rtt_max, rtt_sum;
    nanos_t last_sent, last_reply, longest_gap;
    struct error last_error;

    struct timer next_probe, give_up;
    struct subscription news;
};

/* The line for one probe is left out rather than piled up for a slow client. */
static bool shows_probes(const struct ping *ping)
{
    return !ping->quiet && !call_congested(ping->call);
}

static json_t *time_if_answered(const struct ping *ping, nanos_t time)
{
    return ping->received ? json_milliseconds(time) : json_null();
}

static void write_reply(const struct ping *ping)
{
    struct call *call = ping->call;
    nanos_t average = ping->rtt_sum / (nanos_t)MAX(ping->received, 1);
    /* An outage that has not ended counts as far as it was probed. */
    nanos_t longest_gap = MAX(ping->longest_gap, ping->last_sent - ping->last_reply);
    reply_set(call, "target", json_address(ping->envelope.destination));
    reply_set(call, "sent", json_count(ping->sent));
    reply_set(call, "received", json_count(ping->received));
    reply_set(call, "errors", json_count(ping->errors));
    reply_set(call, "duplicates", json_count(ping->duplicates));
    reply_set(call, "rtt_ms",
              json_pack("{so so so}", "min", time_if_answered(ping, ping->rtt_min), "avg",
                        time_if_answered(ping, average), "max",
                        time_if_answered(ping, ping->rtt_max)));
    reply_set(call, "longest_gap_ms", time_if_answered(ping, longest_gap));
    reply_set(call, "last_error", json_text(ping->errors ? ping->last_error.text : NULL));
    if (!ping->received)
        reply_negative(call, "no reply from %s%s%s", ADDRESS_TEXT(ping->envelope.destination),
                       ping->errors ? ": " : "", ping->last_error.text);
}

static void finish(void *state)
{
    struct ping *ping = state;
    struct call *call = ping->call;
    write_reply(ping);
    timer_cancel(&ping->next_probe);
    timer_cancel(&ping->give_up);
    chain_unsubscribe(&ping->news);
    ip_probing_end(ping->ip);
    free(ping->request.bytes);
    free(ping->probes);
    free(ping);
    call_finish(call);
}

static void finish_if_settled(struct ping *ping)
{
    if (ping->received + ping->errors == ping->count)
        finish(ping);
}

/* `last_error` says why. */
static void note_failure(struct ping *ping, struct probe *probe, uint16_t sequence)
{
    probe->state = PROBE_FAILED;
    ping->errors++;
    if (shows_probes(ping))
        call_progress(ping->call, "seq=%u: %s\n", sequence, ping->last_error.text);
}

static nanos_t final_wait(const struct ping *ping)
{
    if (ping->timeout)
        return ping->timeout;
    return ping->received ? MAX(SECOND, 2 * ping->rtt_max) : FIRST_REPLY_WAIT;
}

static void send_probe(void *context)
{
    struct ping *ping = context;
    uint16_t sequence = (uint16_t)++ping->sent;
    struct probe *probe = &ping->probes[sequence];
    ping->request.sequence = sequence;
    ping->last_sent = node_now(ping->call->node);
    *probe = (struct probe){ping->last_sent, PROBE_WAITING};

    if (!icmp_send_echo(ping->icmp, &ping->envelope, &ping->request, &ping->last_error))
        note_failure(ping, probe, sequence);
    if (ping->sent == ping->count) {
        timer_cancel(&ping->next_probe);
        timer_start(&ping->give_up, final_wait(ping));
    }
    finish_if_settled(ping);
}

static void count_reply(struct ping *ping, nanos_t rtt, nanos_t arrived)
{
    if (ping->received)
        ping->longest_gap = MAX(ping->longest_gap, arrived - ping->last_reply);
    ping->last_reply = MAX(ping->last_reply, arrived);
    ping->rtt_min = MIN(ping->rtt_min, rtt);
    ping->rtt_max = MAX(ping->rtt_max, rtt);
    ping->rtt_sum += rtt;
    ping->received++;
}

static void take_reply(struct ping *ping, struct probe *probe, uint16_t sequence,
                       const struct datagram *reply)
{
    nanos_t rtt = MAX(reply->arrived - probe->sent, 0);
    bool duplicate = probe->state == PROBE_ANSWERED;
    if (probe->state == PROBE_FAILED)
        ping->errors--;
    probe->state = PROBE_ANSWERED;
    if (duplicate)
        ping->duplicates++;
    else
        count_reply(ping, rtt, reply->arrived);
    if (shows_probes(ping))
        call_progress(ping->call, "%zu bytes from %s: seq=%u ttl=%u time=%.3f ms%s\n",
                      reply->payload.left, ADDRESS_TEXT(reply->source), sequence, reply->ttl,
                      nanos_to_seconds(rtt) * 1000, duplicate ? " (duplicate)" : "");
}

static void take_error(struct ping *ping, struct probe *probe, uint16_t sequence,
                       const struct icmp_news *news)
{
    struct word cause = icmp_describe(&news->message), from = address_word(news->datagram->source);
    if (news->message.meaning == SAYS_REDIRECT) {
        /* The probe itself has gone on. */
        if (shows_probes(ping))
            call_progress(ping->call, "seq=%u: %s from %s\n", sequence, cause.text, from.text);
    } else if (probe->state == PROBE_WAITING) {
        error_set(&ping->last_error, "%s from %s", cause.text, from.text);
        note_failure(ping, probe, sequence);
    }
}

static void hear(void *context, const struct event *event)
{
    struct ping *ping = context;
    const struct icmp_news *news = event->detail;
    uint16_t sequence;
    if (!icmp_answers_echo(news, ping->request.identifier, &sequence) ||
        sequence >= ping->probe_slots || ping->probes[sequence].state == PROBE_UNUSED)
        return;
    if (news->offender)
        take_error(ping, &ping->probes[sequence], sequence, news);
    else
        take_reply(ping, &ping->probes[sequence], sequence, news->datagram);
    finish_if_settled(ping);
}

static struct ping *ping_new(struct call *call, struct ip *ip, const struct ip_envelope *envelope,
                             size_t data_length)
{
    struct ping *ping = NEW(struct ping);
    *ping = (struct ping){
        .call = call,
        .ip = ip,
        .icmp = node_module(call->node, &icmp_module),
        .envelope = *envelope,
        .request = {.length = ICMP_HEADER_LENGTH + data_length,
                    .waypoint = call_ip(call, "WAYPOINT", 0)},
        .count = (uint64_t)call_number(call, "N", call_number(call, "COUNT", COUNT_DEFAULT)),
        .timeout = call_number(call, "WAIT", 0),
        .quiet = call_has(call, "-quiet") || call->json,
        .rtt_min = NEVER,
    };
    ping->request.bytes = xcalloc(1, ping->request.length);
    for (size_t i = 0; i < data_length; i++)
        ping->request.bytes[ICMP_HEADER_LENGTH + i] = (uint8_t)i;
    ping->probe_slots = MIN(ping->count + 1, (size_t)SEQUENCE_SPACE);
    ping->probes = xcalloc(ping->probe_slots, sizeof *ping->probes);
    return ping;
}

static bool run_ping(struct call *call)
{
    static const struct call_hooks hooks = {.stop = finish};
    struct ip *ip = node_module(call->node, &ip_module);
    struct icmp *icmp = node_module(call->node, &icmp_module);
    size_t data_length = (size_t)call_number(call, "BYTES", DATA_DEFAULT);
    struct ip_envelope envelope;
    if (!probe_read_envelope(call, &envelope))
        return false;
    envelope.ttl = (uint8_t)call_number(call, "TTL", 0);
    envelope.dont_fragment = call_has(call, "-df");
    if (call_has(call, "WAYPOINT") && envelope.destination.family == FAMILY_IP6)
        return fail(&call->error, "-via is for IPv4; no node unwraps IPv6");
    if (call_has(call, "N") && call_has(call, "COUNT"))
        return fail(&call->error, "the number of probes is given twice; leave out one");
    if (call_has(call, "WAYPOINT") && !call_ip(call, "WAYPOINT", 0))
        return fail(&call->error, "0.0.0.0 is no waypoint; give a router's address");

    struct ping *ping = ping_new(call, ip, &envelope, data_length);
    ping->request.identifier = icmp_new_identifier(icmp);
    icmp_watch(icmp, &ping->news, hear, ping);
    ip_probing_begin(ip);
    timer_init(&ping->give_up, call->node->timers, finish, ping);
    timer_init(&ping->next_probe, call->node->timers, send_probe, ping);
    timer_start_periodic(&ping->next_probe, 0, call_number(call, "INTERVAL", SECOND));
    call_continue(call, &hooks, ping);
    return true;
}

static void render_ping(const json_t *reply, struct text *out)
{
    int64_t sent = json_get_integer(reply, "sent"), received = json_get_integer(reply, "received");
    const json_t *rtt = json_object_get(reply, "rtt_ms");
    text_printf(out, "%s: %" PRId64 " sent, %" PRId64 " received, %.3g%% lost\n",
                json_get_text(reply, "target", ""), sent, received,
                100.0 * (double)(sent - received) / (double)MAX(sent, 1));
    if (received)
        text_printf(out, "round trip min/avg/max %.3f/%.3f/%.3f ms, longest gap %.1f ms\n",
                    json_get_real(rtt, "min"), json_get_real(rtt, "avg"), json_get_real(rtt, "max"),
                    json_get_real(reply, "longest_gap_ms"));
}

static const struct command commands[] = {
    {"ping [COUNT] IP [-count N] [-interval INTERVAL] [-size BYTES] [-ttl TTL] [-df] [-tos TOS] "
     "[-src SOURCE] [-via WAYPOINT] [-timeout WAIT] [-quiet]",
     "Send echo requests and time the replies. -df forbids fragmenting them; -quiet prints only "
     "the summary. The address chooses between IPv4 and IPv6: -4 and -6 are counts, like -5.",
     run_ping,
     ARGUMENTS(
         {"COUNT", ARG_COUNT, "how many probes, written like -5", 1, COUNT_MAX},
         {"IP", ARG_SCOPED_IP, "whom to ask"},
         {"N", ARG_NUMBER, "how many probes; 4 by default", 1, COUNT_MAX},
         {"INTERVAL", ARG_DURATION, "between probes; 1s by default", MILLISECOND, 3600 * SECOND},
         {"BYTES", ARG_NUMBER, "of data after the ICMP header; 56 by default", 0, DATA_MAX},
         {"TTL", ARG_NUMBER, "the probes' time to live", 1, UINT8_MAX},
         {"TOS", ARG_NUMBER, "their type of service byte", 0, UINT8_MAX},
         {"SOURCE", ARG_ANY_IP, "the address of this node to send from"},
         {"WAYPOINT", ARG_IP, "a router to go through, by IP in IP"},
         {"WAIT", ARG_DURATION, "for replies after the last probe", MILLISECOND, 3600 * SECOND}),
     render_ping},
    {0},
};

const struct module ping_module = {.title = "Probes", .commands = commands};
