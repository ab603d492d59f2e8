/* The ICMP module: its watchers, counters and settings. */
#include "base/command/call.h"
#include "base/text/json.h"
#include "packetcore/inbox.h"
#include "protocols/icmp/state.h"

enum { INBOX_LIMIT = 1024, ERROR_RATE_DEFAULT = 200, ERROR_RATE_MAX = 1000000 };

static void tell_watchers(void *context, const gpacket_t *packet)
{
    struct icmp *icmp = context;
    struct datagram datagram = datagram_of(icmp->node, packet);
    struct icmp_news news = {.datagram = &datagram};
    struct ip_summary offender;
    enum family family = datagram.source.family;
    icmp_parse(datagram.payload, family, &news.message);

    if (icmp_is_error(&news.message)) {
        if (!ip_summarise(news.message.body, family, &offender) ||
            (offender.protocol == IP_PROTOCOL_IPIP &&
             !ip_summarise(offender.payload, family, &offender)) ||
            offender.is_later_fragment)
            return;
        news.offender = &offender;
    }
    chain_publish(&icmp->watchers, &(struct event){"icmp", "message", .detail = &news});
}

void icmp_watch(struct icmp *icmp, struct subscription *subscription,
                void (*notify)(void *, const struct event *), void *context)
{
    chain_subscribe(&icmp->watchers, subscription, NULL, notify, context);
}

uint16_t icmp_new_identifier(struct icmp *icmp)
{
    return icmp->identifier++;
}

void icmp_set_discovery(struct icmp *icmp, struct icmp_discovery discovery)
{
    core_lock(icmp->core);
    icmp->discovery = discovery;
    core_unlock(icmp->core);
}

bool icmp_send_echo(struct icmp *icmp, const struct ip_envelope *envelope,
                    const struct echo_request *request, struct error *error)
{
    bool is_ip6 = envelope->destination.family == FAMILY_IP6;
    uint32_t rest = (uint32_t)request->identifier << 16 | request->sequence;
    if (request->waypoint) {
        icmp_finish(request->bytes, request->length, ICMP_ECHO, 0, rest);
        return ip_send_via(icmp->ip, envelope, request->waypoint, request->bytes, request->length,
                           error);
    }
    if (!ip_prepare(icmp->ip, envelope, request->length, error))
        return false;
    core_lock(icmp->core);
    struct ip_draft draft = ip_draft(icmp->ip, envelope, request->length);
    memcpy(draft.payload, request->bytes, request->length);
    icmp_post(icmp, &draft, is_ip6 ? (uint8_t)ICMP6_ECHO : (uint8_t)ICMP_ECHO, 0, rest);
    core_unlock(icmp->core);
    return ip_explain_refusal(envelope, &draft, error);
}

static bool run_show(struct call *call)
{
    struct icmp *icmp = call->context;
    core_lock(icmp->core);
    struct icmp_counters counters = icmp->counters;
    core_unlock(icmp->core);
    reply_set(call, "echoes_answered", json_count(counters.echoes_answered));
    reply_set(call, "errors_sent", json_count(counters.errors_sent));
    reply_set(call, "errors_limited", json_count(counters.errors_limited));
    reply_set(call, "errors_received", json_count(counters.errors_received));
    reply_set(call, "redirects_obeyed", json_count(counters.redirects_obeyed));
    return true;
}

static const struct command commands[] = {
    {"icmp show", "Count echoes and errors, and those that the rate limit held back.", run_show},
    {0},
};

static int64_t get_rate(void *context)
{
    const struct icmp *icmp = context;
    return icmp->error_rate;
}

static void set_rate(void *context, int64_t rate)
{
    struct icmp *icmp = context;
    core_lock(icmp->core);
    icmp->error_rate = (uint32_t)rate;
    memset(icmp->spent_until, 0, sizeof icmp->spent_until);
    core_unlock(icmp->core);
}

static int64_t get_broadcast_echo(void *context)
{
    const struct icmp *icmp = context;
    return icmp->answers_broadcasts;
}

static void set_broadcast_echo(void *context, int64_t on)
{
    struct icmp *icmp = context;
    core_lock(icmp->core);
    icmp->answers_broadcasts = on;
    core_unlock(icmp->core);
}

static const struct setting settings[] = {
    {{"icmp-rate", ARG_NUMBER, "ICMP errors a second, of one kind to one source; 0 for no limit", 0,
      ERROR_RATE_MAX},
     get_rate,
     set_rate},
    {{"broadcast-echo", ARG_CHOICE, "whether an IPv4 ping to a broadcast or a group is answered",
      .choices = CHOICES("off", "on")},
     get_broadcast_echo,
     set_broadcast_echo},
    {{0}},
};

static void set_reporter(struct icmp *icmp, struct ip_reporter reporter)
{
    core_lock(icmp->core);
    ip_set_reporter(icmp->ip, reporter);
    core_unlock(icmp->core);
}

static void *create(struct node *node)
{
    struct icmp *icmp = NEW(struct icmp);
    icmp->node = node;
    icmp->core = node->core;
    icmp->ip = node_module(node, &ip_module);
    icmp->inbox = inbox_new(node, INBOX_LIMIT, tell_watchers, icmp);
    icmp->error_rate = ERROR_RATE_DEFAULT;
    icmp->identifier = (uint16_t)random_next(&node->random);

    struct listener listener = {"icmp", .receiver = {icmp_input, icmp, .takes_dry_runs = true}};
    ip_listen(icmp->ip, IP_PROTOCOL_ICMP, &listener, NULL);
    set_reporter(icmp, (struct ip_reporter){icmp_report_rejection, icmp_report_detour, icmp,
                                            listener.receiver});
    printer_add(node, LAYER_IP_PROTOCOL, IP_PROTOCOL_ICMP, icmp_print, NULL);
    printer_add(node, LAYER_IP6_PROTOCOL, IP6_ICMP, icmp6_print, icmp);
    return icmp;
}

static void destroy(void *state)
{
    struct icmp *icmp = state;
    set_reporter(icmp, (struct ip_reporter){0});
    ip_unlisten(icmp->ip, IP_PROTOCOL_ICMP);
    inbox_free(icmp->inbox);
    free(icmp);
}

const struct module icmp_module = {.title = "ICMP",
                                   .create = create,
                                   .destroy = destroy,
                                   .commands = commands,
                                   .settings = settings};
