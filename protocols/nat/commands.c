/* The nat commands, and NAT's part of the configuration. */
#include <strings.h>

#include "base/command/call.h"
#include "base/command/config.h"
#include "base/command/names.h"
#include "base/text/json.h"
#include "protocols/nat/state.h"
#include "protocols/routing/rib/route.h"

enum { FORWARDS_MAX = 1024, NETWORKS_MAX = 256 };

static bool run_outside(struct call *call)
{
    struct nat *nat = call->context;
    const struct iface *iface = call_iface(call, "IF");
    if (iface_is_loopback(iface))
        return fail(&call->error, "%s is a loopback; name the interface that leads outside",
                    iface->name);
    if (nat_is_outside(nat, iface->index))
        return true;
    core_lock(nat->core);
    VECTOR_PUSH(&nat->outsides, iface->index);
    nat_review(nat);
    core_unlock(nat->core);
    return true;
}

static bool run_no_outside(struct call *call)
{
    struct nat *nat = call->context;
    const struct iface *iface = call_iface(call, "IF");
    for (size_t i = 0; i < nat->outsides.count; i++) {
        if (nat->outsides.items[i] != iface->index)
            continue;
        core_lock(nat->core);
        VECTOR_REMOVE(&nat->outsides, i);
        nat_review(nat);
        core_unlock(nat->core);
        return true;
    }
    return fail(&call->error, "%s is not an outside interface; nat show lists them", iface->name);
}

static bool run_inside(struct call *call)
{
    struct nat *nat = call->context;
    struct prefix4 network = prefix4_network(call_value(call, "NET")->prefix);
    size_t at = 0;
    while (at < nat->networks.count && !prefix4_equal(nat->networks.items[at], network))
        at++;
    bool is_listed = at < nat->networks.count, removing = call_has(call, "no");
    if (removing && !is_listed)
        return fail(&call->error, "%s is not an inside network; nat show lists them",
                    PREFIX4_TEXT(network));
    if (!is_listed && at == NETWORKS_MAX)
        return fail(&call->error, "there are at most %d inside networks", NETWORKS_MAX);

    core_lock(nat->core);
    if (removing)
        VECTOR_REMOVE(&nat->networks, at);
    else if (!is_listed)
        VECTOR_PUSH(&nat->networks, network);
    core_unlock(nat->core);
    return true;
}

static struct word forward_word(const struct port_forward *forward)
{
    return word_printf("%s:%u:%s:%u", protocol_word(forward->protocol).text, forward->port,
                       IP4_TEXT(forward->inside.address), forward->inside.port);
}

static bool parse_port(const char *text, uint16_t *port, struct error *error)
{
    int64_t number;
    if (!number_parse(text, 1, UINT16_MAX, &number, NULL))
        return fail(error, "'%s' is not a port from 1 to 65535", text);
    *port = (uint16_t)number;
    return true;
}

static bool parse_forward(const char *text, struct port_forward *forward, struct error *error)
{
    struct word copy;
    char *rest = string_copy(copy.text, sizeof copy.text, text) ? copy.text : NULL, *parts[4];
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        parts[i] = strsep(&rest, ":");
    if (!parts[3] || rest)
        return fail(error, "'%s' is not tcp|udp:PORT:IP:PORT, as in tcp:8080:10.0.1.2:80", text);

    bool is_tcp = strcasecmp(parts[0], "tcp") == 0;
    if (!is_tcp && strcasecmp(parts[0], "udp") != 0)
        return fail(error, "'%s' cannot be forwarded; use tcp or udp", parts[0]);
    forward->protocol = is_tcp ? IP_PROTOCOL_TCP : IP_PROTOCOL_UDP;
    if (!parse_port(parts[1], &forward->port, error) ||
        !ip4_parse(parts[2], &forward->inside.address, error) ||
        !parse_port(parts[3], &forward->inside.port, error))
        return false;
    if (!prefix_is_routable(host_prefix(address_from_ip4(forward->inside.address))))
        return fail(error, "no host can have the address %s", parts[2]);
    return true;
}

static bool read_forward(struct call *call, struct port_forward *forward)
{
    const char *text = call_text(call, "FORWARD", "");
    if (parse_forward(text, forward, &call->error))
        return true;
    char *plain = names_replace((struct name_source){call->node->folder}, text, ":");
    bool parsed = parse_forward(plain, forward, &call->error);
    free(plain);
    return parsed;
}

static bool uses_port(const struct connection *connection, const void *context)
{
    const struct port_forward *forward = context;
    for (unsigned i = 0; connection->translated && i < 2; i++) {
        const struct tuple *inbound = &connection->sides[i].entry.key;
        const struct tuple *inside = &connection->sides[!i].entry.key;
        if (inbound->protocol == forward->protocol && inbound->destination_port == forward->port &&
            !endpoint_equal(destination_of(inbound), source_of(inside)))
            return true;
    }
    return false;
}

static bool run_forward(struct call *call)
{
    struct nat *nat = call->context;
    struct port_forward forward;
    if (!read_forward(call, &forward))
        return false;
    const struct port_forward *old = nat_find_forward(nat, forward.protocol, forward.port);
    if (old && endpoint_equal(old->inside, forward.inside))
        return true;
    if (old)
        return fail(&call->error, "that port is forwarded already; run no nat forward %s first",
                    forward_word(old).text);
    if (nat->forwards.count == FORWARDS_MAX)
        return fail(&call->error, "a node has at most %d port forwards", FORWARDS_MAX);
    core_lock(nat->core);
    VECTOR_PUSH(&nat->forwards, forward);
    core_unlock(nat->core);
    return true;
}

static bool run_no_forward(struct call *call)
{
    struct nat *nat = call->context;
    struct port_forward forward;
    if (!read_forward(call, &forward))
        return false;
    const struct port_forward *old = nat_find_forward(nat, forward.protocol, forward.port);
    if (!old || !endpoint_equal(old->inside, forward.inside))
        return fail(&call->error, "there is no forward %s; nat show lists them",
                    forward_word(&forward).text);
    core_lock(nat->core);
    VECTOR_REMOVE(&nat->forwards, (size_t)(old - nat->forwards.items));
    conntrack_remove_if(nat->conntrack, uses_port, &forward);
    core_unlock(nat->core);
    return true;
}

static json_t *translation_to_json(const struct connection_report *connection)
{
    /* A hairpin has two inside ends, and is shown from the one that began it. */
    bool outbound =
        !endpoint_equal(source_of(&connection->original), destination_of(&connection->reply));
    const struct tuple *inside = outbound ? &connection->original : &connection->reply;
    const struct tuple *inbound = outbound ? &connection->reply : &connection->original;
    return json_pack("{ss ss ss ss ss so}", "protocol", protocol_word(inside->protocol).text,
                     "inside", tuple_source_word(inside).text, "outside",
                     tuple_destination_word(inbound).text, "remote",
                     tuple_destination_word(inside).text, "state", connection->state,
                     "seconds_left", json_integer(connection->seconds_left));
}

static bool run_show(struct call *call)
{
    const struct nat *nat = call->context;
    json_t *outsides = reply_array(call, "outside"), *networks = reply_array(call, "inside");
    GNET_FOREACH (iface, call->node)
        if (nat_is_outside(nat, iface->index))
            json_array_append_new(outsides, json_text(iface->name));
    VECTOR_FOREACH (network, &nat->networks)
        json_array_append_new(networks, json_prefix4(*network));
    json_t *forwards = reply_array(call, "forwards");
    VECTOR_FOREACH (forward, &nat->forwards)
        json_array_append_new(forwards, json_text(forward_word(forward).text));

    struct conntrack_report report = conntrack_report(nat->conntrack);
    reply_set(call, "limit", json_integer(report.limit));
    json_t *rows = reply_array(call, "translations");
    VECTOR_FOREACH (connection, &report.connections)
        if (connection->translated)
            json_array_append_new(rows, translation_to_json(connection));
    free(report.connections.items);
    return true;
}

static bool is_translated(const struct connection *connection, const void *context)
{
    (void)context;
    return connection->translated;
}

static bool run_clear(struct call *call)
{
    struct nat *nat = call->context;
    core_lock(nat->core);
    conntrack_remove_if(nat->conntrack, is_translated, NULL);
    core_unlock(nat->core);
    return true;
}

void nat_list_config(void *state, struct config *out)
{
    const struct nat *nat = state;
    VECTOR_FOREACH (network, &nat->networks) {
        config_add(out, "nat inside %s", PREFIX4_TEXT(*network));
        config_spares_routing(out);
    }
    GNET_FOREACH (iface, nat->core->node)
        if (nat_is_outside(nat, iface->index)) {
            config_add(out, "nat outside %s", iface->name);
            config_spares_routing(out);
        }
    VECTOR_FOREACH (forward, &nat->forwards) {
        config_add(out, "nat forward %s", forward_word(forward).text);
        config_key(out, "nat forward %u:%u", forward->protocol, forward->port);
        config_spares_routing(out);
    }
}

#define OUTSIDE ARGUMENTS({"IF", ARG_INTERFACE, "the interface that leads outside"})
#define INSIDE ARGUMENTS({"NET", ARG_PREFIX, "an inside network"})
#define FORWARD \
    ARGUMENTS({"FORWARD", ARG_WORD, "tcp|udp:PORT:IP:PORT, the outside port and the inside server"})

const struct command nat_commands[] = {
    {"nat outside IF",
     "Let the inside share this interface's address. Only answers and forwarded ports get in.",
     run_outside, OUTSIDE},
    {"no nat outside IF", "Stop translating there.", run_no_outside, OUTSIDE},
    {"nat inside NET",
     "Translate this network, and route others as they are. Without any such line, all are "
     "translated.",
     run_inside, INSIDE},
    {"no nat inside NET", "Take a network off that list.", run_inside, INSIDE},
    {"nat forward FORWARD", "Lead a port of the outside address to a server inside.", run_forward,
     FORWARD},
    {"no nat forward FORWARD", "Remove a port forward, and end its connections.", run_no_forward,
     FORWARD},
    {"nat show", "List the outside interfaces, the forwards and the translations.", run_show},
    {"nat clear", "Forget the translations.", run_clear},
    {0},
};
