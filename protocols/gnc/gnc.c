/*
 * gnc, a small netcat: each line typed leaves as a UDP datagram, and each datagram that arrives is
 * shown. A listener answers whoever spoke last.
 */
#include "protocols/gnc/gnc.h"
#include "base/command/call.h"
#include "base/text/json.h"
#include "protocols/icmp/icmp.h"
#include "protocols/udp/udp.h"

struct chat {
    struct call *call;
    struct udp *udp;
    bool listens; /* to anyone, rather than to its peer alone */
    uint16_t port, peer_port;
    struct ip_envelope to_peer;
    struct subscription errors;
};

static void show_problem(struct chat *chat, const char *problem)
{
    if (!call_congested(chat->call))
        call_emit(chat->call, json_pack("{so}", "problem", json_text(problem)));
}

void gnc_show_line(struct call *call, struct address from, uint16_t port, struct reader line)
{
    while (line.left && (line.next[line.left - 1] == '\n' || line.next[line.left - 1] == '\r'))
        line.left--;
    call_emit(call, json_pack("{so si so}", "from", json_address(from), "port", port, "text",
                              json_packet_text(line.next, line.left)));
}

static void read_datagram(void *context, const struct datagram *datagram)
{
    struct chat *chat = context;
    struct ip *ip = node_module(chat->call->node, &ip_module);
    if (chat->listens) {
        chat->to_peer = ip_envelope_back(ip, datagram);
        chat->peer_port = datagram->source_port;
    }
    if (datagram->source_port == chat->peer_port && !call_congested(chat->call))
        gnc_show_line(chat->call, datagram->source, datagram->source_port, datagram->payload);
}

static void hear_error(void *context, const struct event *event)
{
    struct chat *chat = context;
    const struct icmp_news *news = event->detail;
    struct error problem;
    if (!icmp_concerns_port(news, chat->port) || news->message.meaning == SAYS_REDIRECT)
        return;
    error_set(&problem, "%s from %s", icmp_describe(&news->message).text,
              ADDRESS_TEXT(news->datagram->source));
    show_problem(chat, problem.text);
}

static bool send_line(const struct chat *chat, const char *line, struct error *error)
{
    if (!chat->peer_port)
        return fail(error, "nobody has written to this port yet, so there is no one to answer");
    char *data = xasprintf("%s\n", line);
    bool sent =
        udp_send(chat->udp, &chat->to_peer, chat->port, chat->peer_port, data, strlen(data), error);
    free(data);
    return sent;
}

static void take_line(void *state, const char *line)
{
    struct error error;
    if (!send_line(state, line, &error))
        show_problem(state, error.text);
}

static void stop(void *state)
{
    struct chat *chat = state;
    struct call *call = chat->call;
    udp_unlisten(chat->udp, chat->port);
    chain_unsubscribe(&chat->errors);
    free(chat);
    call_finish(call);
}

static bool open_chat(struct chat draft)
{
    static const struct call_hooks hooks = {.stop = stop, .input = take_line};
    struct call *call = draft.call;
    struct chat *chat = xmemdup(&draft, sizeof draft);
    struct listener listener = {"gnc", .read = read_datagram, .context = chat, .dual_stack = true};
    if (!udp_listen(chat->udp, chat->port, &listener, &call->error)) {
        free(chat);
        return false;
    }
    icmp_watch(node_module(call->node, &icmp_module), &chat->errors, hear_error, chat);
    call_continue(call, &hooks, chat);
    call_progress(call, "On UDP port %u. Type lines to send them; Ctrl-C ends.\n", chat->port);
    return true;
}

static bool run_listen(struct call *call)
{
    return open_chat((struct chat){call, node_module(call->node, &udp_module), .listens = true,
                                   .port = (uint16_t)call_number(call, "PORT", 0)});
}

static bool run_connect(struct call *call)
{
    struct udp *udp = node_module(call->node, &udp_module);
    struct chat chat = {
        call, udp, .port = udp_free_port(udp), .peer_port = (uint16_t)call_number(call, "PORT", 0),
        .to_peer = {.destination = call_address(call, "IP"), .zone = call_zone(call, "IP")}};
    if (call_has(call, "TEXT"))
        return send_line(&chat, call_text(call, "TEXT", ""), &call->error);
    return open_chat(chat);
}

void gnc_render(const json_t *item, struct text *out)
{
    if (json_object_get(item, "problem"))
        text_printf(out, "warning: %s\n", json_get_text(item, "problem", ""));
    if (json_object_get(item, "text"))
        text_printf(out, "%s:%d: %s\n", json_get_text(item, "from", ""),
                    (int)json_get_integer(item, "port"), json_get_text(item, "text", ""));
}

static const struct command commands[] = {
    {"gnc -u IP PORT [-send TEXT]",
     "Chat with a UDP port, a line to a datagram. With -send it sends one line and ends.",
     run_connect,
     ARGUMENTS({"IP", ARG_SCOPED_IP, "whom to write to"},
               {"PORT", ARG_NUMBER, "its port", 1, UINT16_MAX}, {"TEXT", ARG_TEXT, "the line"}),
     gnc_render, .endless = true, .bound = "TEXT"},
    {"gnc -u -l PORT", "Listen on a UDP port, and answer whoever wrote last.", run_listen,
     ARGUMENTS({"PORT", ARG_NUMBER, "the port", 1, UINT16_MAX}), gnc_render, .endless = true},
    {0},
};

const struct module gnc_module = {.title = "Probes", .commands = commands};
