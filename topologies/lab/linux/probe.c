#include "topologies/lab/linux/probe.h"

#include <netinet/ip_icmp.h>
#include <stdio.h>
#include <strings.h>

#include "base/command/names.h"
#include "base/text/json.h"
#include "topologies/lab/linux/kernel/tables.h"
#include "topologies/lab/linux/prober.h"

#define FIRST_REPLY_WAIT (2 * SECOND)

struct ping {
    const struct prober *prober;
    FILE *progress;
    nanos_t *departures; /* by sequence number; 0 once the probe is answered */
    unsigned sent, received, answered;
    nanos_t rtt_min, rtt_max, rtt_sum, last_reply, longest_gap;
    struct error last_error;
};

bool probe_takes(const struct topo_node *node, const char *command)
{
    command += strspn(command, " \t");
    size_t length = strcspn(command, " \t");
    return node->kind == KIND_LINUX &&
           (kernel_tables_take(command) ||
            (length == strlen("ping") && strncasecmp(command, "ping", length) == 0) ||
            (length == strlen("traceroute") && strncasecmp(command, "traceroute", length) == 0));
}

static PRINTF_LIKE(2) void say(FILE *progress, const char *format, ...)
{
    if (!progress)
        return;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(progress, format, arguments);
    va_end(arguments);
    fflush(progress);
}

static double milliseconds(nanos_t time)
{
    return nanos_to_seconds(time) * 1000;
}

static const char *complaint(const struct answer *answer)
{
    static const char *const causes[] = {"network unreachable", "host unreachable",
                                         "protocol unreachable", "port unreachable",
                                         "fragmentation needed"};
    if (answer->type == ICMP_TIME_EXCEEDED)
        return "time exceeded";
    return answer->code < ARRAY_SIZE(causes) ? causes[answer->code] : "unreachable";
}

static void ping_failed(struct ping *ping, unsigned sequence)
{
    say(ping->progress, "seq=%u: %s\n", sequence, ping->last_error.text);
    ping->departures[sequence] = 0;
    ping->answered++;
}

static void ping_hear(struct ping *ping, const struct answer *answer)
{
    if (answer->sequence > ping->sent || !ping->departures[answer->sequence])
        return;
    if (answer->type != ICMP_ECHOREPLY) {
        error_set(&ping->last_error, "%s from %s", complaint(answer), ADDRESS_TEXT(answer->from));
        ping_failed(ping, answer->sequence);
        return;
    }
    nanos_t now = clock_now(NULL), rtt = now - ping->departures[answer->sequence];
    ping->departures[answer->sequence] = 0;
    ping->answered++;
    if (ping->received++)
        ping->longest_gap = MAX(ping->longest_gap, now - ping->last_reply);
    ping->last_reply = now;
    ping->rtt_min = MIN(ping->rtt_min, rtt);
    ping->rtt_max = MAX(ping->rtt_max, rtt);
    ping->rtt_sum += rtt;
    say(ping->progress, "%zu bytes from %s: seq=%u ttl=%u time=%.3f ms\n", answer->length,
        ADDRESS_TEXT(answer->from), answer->sequence, answer->ttl, milliseconds(rtt));
}

static json_t *ping_summary(const struct ping *ping)
{
    json_t *rtt = json_pack("{sn sn sn}", "min", "avg", "max");
    struct word target = address_word(ping->prober->target);
    if (ping->received) {
        json_object_set_new(rtt, "min", json_milliseconds(ping->rtt_min));
        json_object_set_new(rtt, "avg", json_milliseconds(ping->rtt_sum / ping->received));
        json_object_set_new(rtt, "max", json_milliseconds(ping->rtt_max));
    }
    json_t *reply = json_pack("{ss si si so so}", "target", target.text, "sent", (int)ping->sent,
                              "received", (int)ping->received, "rtt_ms", rtt, "longest_gap_ms",
                              json_milliseconds(ping->longest_gap));
    if (!ping->received)
        json_object_set_new(reply, "error",
                            json_sprintf("no reply from %s%s%s", target.text,
                                         ping->last_error.text[0] ? ": " : "",
                                         ping->last_error.text));
    return reply;
}

static json_t *run_ping(const struct prober *prober, FILE *progress)
{
    const int64_t *options = prober->options;
    unsigned count = (unsigned)options[PROBE_COUNT];
    struct ping ping = {prober, progress, xcalloc(count + 1, sizeof(nanos_t)), .rtt_min = NEVER};
    for (nanos_t next = clock_now(NULL); ping.sent < count && !process_interrupted();) {
        ping.departures[++ping.sent] = clock_now(NULL);
        if (!prober_send(prober, (uint16_t)ping.sent, (int)options[PROBE_TTL], &ping.last_error))
            ping_failed(&ping, ping.sent);
        next += ping.sent < count        ? options[PROBE_INTERVAL]
                : options[PROBE_TIMEOUT] ? options[PROBE_TIMEOUT]
                                         : FIRST_REPLY_WAIT + 2 * ping.rtt_max;
        struct answer answer;
        while (ping.answered < count && prober_receive(prober, next, &answer))
            ping_hear(&ping, &answer);
    }
    free(ping.departures);
    return ping_summary(&ping);
}

/* Leaves `answer->from` none if the hop is silent. */
static bool probe_hop(const struct prober *prober, int ttl, struct answer *answer, nanos_t *rtt,
                      struct error *error)
{
    nanos_t wait = prober->options[PROBE_TIMEOUT] ? prober->options[PROBE_TIMEOUT] : SECOND;
    for (int attempt = 0; attempt < TRACEROUTE_TRIES; attempt++) {
        uint16_t sequence = (uint16_t)(ttl * TRACEROUTE_TRIES + attempt);
        nanos_t start = clock_now(NULL);
        if (!prober_send(prober, sequence, ttl, error))
            return false;
        while (prober_receive(prober, start + wait, answer)) {
            *rtt = clock_now(NULL) - start;
            if (answer->sequence == sequence)
                return true;
        }
    }
    *answer = (struct answer){.type = ICMP_TIME_EXCEEDED};
    return !process_interrupted() || fail(error, "interrupted");
}

static void say_hop(const struct prober *prober, FILE *progress, int ttl, struct address from,
                    nanos_t rtt)
{
    struct name_source names = {prober->options[PROBE_NUMERIC] ? NULL : prober->lab->folder};
    char *hop = from.family ? names_describe(names, from) : NULL;
    if (hop)
        say(progress, "%2d  %-15s  %.3f ms\n", ttl, hop, milliseconds(rtt));
    else
        say(progress, "%2d  *\n", ttl);
    free(hop);
}

static bool trace_hops(const struct prober *prober, json_t *hops, FILE *progress,
                       struct error *error)
{
    int64_t limit = prober->options[PROBE_MAX];
    for (int ttl = 1, silent = 0; ttl <= (limit ? limit : TRACEROUTE_HOPS_DEFAULT); ttl++) {
        struct answer answer;
        nanos_t rtt = 0;
        if (!probe_hop(prober, ttl, &answer, &rtt, error))
            return false;
        json_array_append_new(
            hops, json_pack("{si so so}", "ttl", ttl, "address", json_address(answer.from),
                            "rtt_ms", answer.from.family ? json_milliseconds(rtt) : json_null()));
        say_hop(prober, progress, ttl, answer.from, rtt);

        if (answer.type != ICMP_TIME_EXCEEDED)
            return answer.type == ICMP_ECHOREPLY || answer.code == ICMP_PORT_UNREACH ||
                   fail(error, "%s from %s", complaint(&answer), ADDRESS_TEXT(answer.from));
        silent = answer.from.family ? 0 : silent + 1;
        if (!limit && silent == TRACEROUTE_SILENT_HOPS_MAX)
            return fail(error, "%d hops in a row were silent", silent);
    }
    return fail(error, "gave up after %zu hops", json_array_size(hops));
}

static json_t *run_traceroute(const struct prober *prober, FILE *progress)
{
    struct error error;
    json_t *hops = json_array();
    bool reached = trace_hops(prober, hops, progress, &error);
    json_t *reply = json_pack("{so so sb}", "target", json_address(prober->target), "hops", hops,
                              "reached", reached);
    if (!reached)
        json_object_set_new(
            reply, "error",
            json_sprintf("%s was not reached: %s", ADDRESS_TEXT(prober->target), error.text));
    return reply;
}

static json_t *run(const struct prober *prober, FILE *progress)
{
    return prober->traces ? run_traceroute(prober, progress) : run_ping(prober, progress);
}

json_t *probe_ask(const struct lab *lab, const struct topo_node *node, const char *command,
                  struct error *error)
{
    if (kernel_tables_take(command))
        return kernel_tables_ask(lab, node, command, error);
    struct prober prober;
    json_t *reply = prober_open(&prober, lab, node, command, error) ? run(&prober, NULL) : NULL;
    prober_close(&prober);
    return reply;
}

static void print_summary(const json_t *reply)
{
    const json_t *rtt = json_object_get(reply, "rtt_ms");
    const char *target = json_get_text(reply, "target", "");
    if (rtt)
        printf("%s: %d sent, %d received\n", target, (int)json_get_integer(reply, "sent"),
               (int)json_get_integer(reply, "received"));
    if (json_get_integer(reply, "received"))
        printf("round trip min/avg/max %.3f/%.3f/%.3f ms\n", json_get_real(rtt, "min"),
               json_get_real(rtt, "avg"), json_get_real(rtt, "max"));
    if (json_get_flag(reply, "reached"))
        printf("reached %s\n", target);
    fflush(stdout);
    if (json_object_get(reply, "error"))
        fprintf(stderr, "error: %s\n", json_get_text(reply, "error", ""));
}

enum exit_status probe_run(const struct lab *lab, const struct topo_node *node, const char *command)
{
    if (kernel_tables_take(command))
        return kernel_tables_run(lab, node, command);
    struct prober prober;
    struct error error;
    if (!prober_open(&prober, lab, node, command, &error)) {
        prober_close(&prober);
        fprintf(stderr, "error: %s\n", error.text);
        return EXIT_REFUSED;
    }
    bool json = prober.options[PROBE_JSON];
    sigset_t before = process_hold_interrupts();
    json_t *reply = run(&prober, json || prober.options[PROBE_QUIET] ? NULL : stdout);
    process_release_interrupts(&before);
    prober_close(&prober);

    struct text text = {0};
    text_append_json(&text, reply);
    if (json)
        puts(text_string(&text));
    else
        print_summary(reply);
    text_free(&text);
    bool refused = json_object_get(reply, "error");
    json_decref(reply);
    return refused ? EXIT_REFUSED : EXIT_OK;
}
