/* Runs checks, and tries those about packets. route.c has those about routes. */
#include <netinet/in.h>

#include "base/text/json.h"
#include "topologies/analysis/check/trial.h"
#include "topologies/lab/leases.h"
#include "topologies/model/settings.h"

/* The first ping settles most checks. The others give a lossy link its chance. */
enum { PINGS_AFTER_SILENCE = 10 };

/* Long enough for a SYN to be sent four times. */
#define HANDSHAKE_PATIENCE (8 * SECOND)

static const char *const outcome_names[] = {"passed", "failed", "not_run"};

enum outcome trial_conclude(struct trial *trial, enum outcome outcome, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&trial->message, format, arguments);
    va_end(arguments);
    return outcome;
}

const json_t *trial_ask_why(struct trial *trial)
{
    if (trial->why || !trial->to)
        return trial->why;
    struct sample packet = why_ping(trial->address);
    if (trial->check->protocol != CHECK_ICMP) {
        packet.protocol = trial->check->protocol == CHECK_TCP ? IPPROTO_TCP : IPPROTO_UDP;
        packet.port = trial->check->port;
        packet.source_port = WHY_SOURCE_PORT;
    }
    trial->why = why_ask(trial->network, trial->from, trial->to, packet);
    return trial->why;
}

/* How many pings were answered, or -1 if they could not be sent. */
static int64_t ping(struct trial *trial, unsigned count, struct error *error)
{
    char *command =
        xasprintf("ping %s -count %u -interval 20ms", ADDRESS_TEXT(trial->address), count);
    json_t *reply = lab_ask(trial->network->lab, trial->from, command, ASK_PATIENCE, error);
    int64_t received = reply ? json_get_integer(reply, "received") : -1;
    json_decref(reply);
    free(command);
    return received;
}

static enum outcome try_ping(struct trial *trial)
{
    struct error error;
    int64_t received = ping(trial, 1, &error);
    if (received == 0)
        received = ping(trial, PINGS_AFTER_SILENCE, &error);
    if (received < 0)
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    return received ? OUTCOME_PASSED
                    : trial_conclude(trial, OUTCOME_FAILED, "no ping was answered");
}

/* A reset is an answer too: it shows that the way there and back is open. */
static enum outcome try_handshake(struct trial *trial)
{
    struct error error;
    char *command =
        xasprintf("tcpgen %s -port %u -bytes 1", ADDRESS_TEXT(trial->address), trial->check->port);
    json_t *reply = lab_ask(trial->network->lab, trial->from, command, HANDSHAKE_PATIENCE, &error);
    const char *failure = reply ? json_get_text(reply, "error", NULL) : "no SYN was answered";
    bool refused = failure && strstr(failure, "connection refused");
    enum outcome outcome = OUTCOME_PASSED;
    if (refused ? trial->check->listening : failure && !strstr(failure, "reset"))
        outcome = trial_conclude(trial, OUTCOME_FAILED, "%s", failure);
    json_decref(reply);
    free(command);
    return outcome;
}

static bool is_beyond_why(const char *cause)
{
    return !strcmp(cause, "node_down") || !strcmp(cause, "no_answer") || !strcmp(cause, "unknown");
}

/* A UDP port need not answer, and a linux node has no tcpgen. For those `why` decides. */
static enum outcome try_reach(struct trial *trial)
{
    const struct topo_check *check = trial->check;
    if (check->protocol == CHECK_ICMP)
        return try_ping(trial);
    const json_t *why = trial_ask_why(trial), *listening = json_object_get(why, "listening");
    const char *cause = json_get_text(why, "cause", why ? NULL : "unknown");
    struct word port =
        word_printf("%s port %u", check->protocol == CHECK_TCP ? "TCP" : "UDP", check->port);
    if (cause && !is_beyond_why(cause))
        return trial_conclude(trial, OUTCOME_FAILED, "%s cannot be reached", port.text);
    if (check->listening && json_is_false(listening))
        return trial_conclude(trial, OUTCOME_FAILED, "nothing listens on %s", port.text);
    if (check->protocol == CHECK_TCP && trial->from->kind != KIND_LINUX)
        return try_handshake(trial);
    if (cause || (check->listening && !json_is_true(listening)))
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s",
                              json_get_text(why, "detail", "the far end cannot be asked"));
    return OUTCOME_PASSED;
}

/* A router or switch that is stopped or silent, if the packet may have stopped for want of it. */
static const struct topo_node *find_missing_node(struct network *network, const char *cause)
{
    static const char *const symptoms[] = {"no_route", "link_down", "no_arp", "loop", NULL};
    if (choice_find(symptoms, cause, "", NULL) < 0)
        return NULL;
    network_survey(network);
    VECTOR_FOREACH (node, &network->topology->nodes)
        if (!topo_node_is_host(*node) && network_presence(network, *node) != PRESENCE_ANSWERS)
            return *node;
    return NULL;
}

/* Silence proves a block only if every node on the way is running and answers. */
static enum outcome try_blocked(struct trial *trial)
{
    struct error error;
    bool pings = trial->check->protocol == CHECK_ICMP;
    int64_t received = pings ? ping(trial, PINGS_AFTER_SILENCE, &error) : 0;
    if (received < 0)
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    if (received)
        return trial_conclude(trial, OUTCOME_FAILED, "a ping was answered");
    const json_t *why = trial_ask_why(trial);
    const char *cause = json_get_text(why, "cause", "");
    if (!why)
        return trial_conclude(trial, OUTCOME_NOT_RUN, "no node has the address %s",
                              ADDRESS_TEXT(trial->address));
    if (json_get_flag(why, "reachable"))
        return trial_conclude(trial, OUTCOME_FAILED, "%s",
                              pings ? "no ping was answered, but nothing blocks them"
                                    : "nothing blocks that port");
    if (is_beyond_why(cause))
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s", json_get_text(why, "detail", ""));
    const struct topo_node *absent = find_missing_node(trial->network, cause);
    if (absent)
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s %s", absent->name,
                              presence_phrase(network_presence(trial->network, absent)));
    return OUTCOME_PASSED;
}

static void describe_hops(struct trial *trial, const json_t *hops, struct text *out)
{
    text_append(out, trial->from->name);
    size_t i;
    const json_t *hop;
    json_array_foreach (hops, i, hop) {
        const char *shown = json_get_text(hop, "address", "*");
        struct address address;
        const struct topo_node *owner =
            address_parse(shown, &address, NULL) ? network_owner(trial->network, address) : NULL;
        text_printf(out, " > %s", owner ? owner->name : shown);
    }
}

static enum outcome try_path(struct trial *trial)
{
    struct text wanted = {0}, taken = {0};
    size_t count = trial->check->nodes.count;
    for (size_t i = 0; i + 1 < count; i++)
        text_printf(&wanted, "%s > ", trial->check->nodes.items[i]);
    text_append(&wanted, trial->to ? trial->to->name : ADDRESS_TEXT(trial->address));

    struct error error;
    char *command = xasprintf("traceroute %s -icmp -max %zu", ADDRESS_TEXT(trial->address),
                              MIN(count + 8, UINT8_MAX));
    json_t *reply = lab_ask(trial->network->lab, trial->from, command, 3 * ASK_PATIENCE, &error);
    describe_hops(trial, json_object_get(reply, "hops"), &taken);
    enum outcome outcome = OUTCOME_PASSED;
    if (!reply)
        outcome = trial_conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    else if (json_object_get(reply, "error") ||
             strcmp(text_string(&wanted), text_string(&taken)) != 0)
        outcome = trial_conclude(trial, OUTCOME_FAILED, "packets went %s%s", text_string(&taken),
                                 json_object_get(reply, "error") ? " and did not arrive" : "");
    json_decref(reply);
    free(command);
    text_free(&wanted);
    text_free(&taken);
    return outcome;
}

/* Where the file plans no address, a config line may have given one. 0.0.0.0 without a lease. */
static struct address address_of(struct network *network, const struct topo_node *node, bool ipv6)
{
    if (!ipv6 && (node->address || node_address_is_leased(node)))
        return address_from_ip4(node->address);
    VECTOR_FOREACH (port, &network->nodes[node->index].ports)
        if (!ipv6 && port_address(*port, FAMILY_IP4).family)
            return port_address(*port, FAMILY_IP4);
    return network_address(network, node, FAMILY_IP6);
}

static bool lacks_lease(const struct topo_node *node)
{
    return node && node_address_is_leased(node) && !node->address;
}

/* Sets `from`, `to` and `address`. Every node that the check names must be there to answer. */
static bool find_ends(struct trial *trial, struct error *error)
{
    const struct topo_check *check = trial->check;
    for (size_t i = 0; i < check->nodes.count; i++) {
        const char *name = check->nodes.items[i];
        trial->to = topology_find(trial->network->topology, name, error);
        if (!trial->to &&
            !(i > 0 && i + 1 == check->nodes.count && address_parse(name, &trial->address, NULL)))
            return false;
        if (!trial->to)
            trial->to = network_owner(trial->network, trial->address);
        if (!trial->to)
            return true;
        if (i == 0)
            trial->from = trial->to;
        enum presence presence = network_presence(trial->network, trial->to);
        if (presence != PRESENCE_ANSWERS)
            return fail(error, "%s %s", trial->to->name, presence_phrase(presence));
    }
    if (!trial->address.family && trial->to)
        trial->address = address_of(trial->network, trial->to, check->ipv6);
    return true;
}

static enum outcome try_packets(struct trial *trial)
{
    static enum outcome (*const tries[])(struct trial *) = {
        [CHECK_REACH] = try_reach, [CHECK_BLOCKED] = try_blocked, [CHECK_PATH] = try_path};
    enum check_kind kind = trial->check->kind;
    /* A host without an address reaches nobody, but that does not show that anything blocks it. */
    enum outcome unaddressed = kind == CHECK_BLOCKED ? OUTCOME_NOT_RUN : OUTCOME_FAILED;
    struct error error;
    if (!why_can_ask(trial->from, trial->to ? trial->to : trial->from, &error))
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    if (!trial->address.family)
        return trial_conclude(trial, unaddressed, "%s has no %saddress",
                              trial->check->nodes.items[trial->check->nodes.count - 1],
                              trial->check->ipv6 ? "IPv6 " : "");
    const struct topo_node *waiting = lacks_lease(trial->from)                 ? trial->from
                                      : address_is_unspecified(trial->address) ? trial->to
                                                                               : NULL;
    if (trial->address.family == FAMILY_IP4 && lacks_lease(waiting)) {
        trial_ask_why(trial);
        return trial_conclude(trial, unaddressed, "%s has no DHCP lease", waiting->name);
    }
    enum outcome outcome = tries[kind](trial);
    if (outcome == OUTCOME_FAILED && !trial->to)
        text_printf(&trial->message, "; no node has the address %s", ADDRESS_TEXT(trial->address));
    if (outcome != OUTCOME_PASSED)
        trial_ask_why(trial);
    return outcome;
}

static enum outcome try_check(struct trial *trial)
{
    struct error error;
    if (!find_ends(trial, &error))
        return trial_conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    return trial->check->kind == CHECK_ROUTE ? trial_route(trial) : try_packets(trial);
}

/* The result takes `why`, which may be NULL. */
static json_t *make_result(const struct topo_check *check, enum outcome outcome,
                           const char *message, nanos_t duration, json_t *why)
{
    struct text name = {0};
    json_t *nodes = json_array();
    bool passed = outcome == OUTCOME_PASSED;
    topo_check_describe(check, &name);
    VECTOR_FOREACH (node, &check->nodes)
        json_array_append_new(nodes, json_text(*node));
    json_t *result =
        json_pack("{so ss so sb ss so so so? sf sf so}", "name", json_text(text_string(&name)),
                  "kind", check_names[check->kind], "nodes", nodes, "passed", passed, "outcome",
                  outcome_names[outcome], "message", json_text(message), "seconds",
                  json_seconds(duration), "why", why, "points", passed ? check->points : 0.0,
                  "max_points", check->points, "hint", json_text(passed ? NULL : check->hint));
    text_free(&name);
    return result;
}

static json_t *run_check(const struct lab *lab, const struct topo_check *check)
{
    nanos_t start = lab_now(lab);
    struct trial trial = {.check = check, .network = network_open(lab, WHY_PATIENCE)};
    enum outcome outcome = try_check(&trial);
    if (outcome == OUTCOME_PASSED) {
        json_decref(trial.why);
        trial.why = NULL;
    }
    json_t *result =
        make_result(check, outcome, trial.message.bytes, lab_now(lab) - start, trial.why);
    text_free(&trial.message);
    network_close(trial.network);
    return result;
}

static json_t *summarise(const char *lab, json_t *results)
{
    size_t i, passed = 0;
    double points = 0, most = 0;
    const json_t *result;
    json_array_foreach (results, i, result) {
        passed += json_get_flag(result, "passed");
        points += json_get_real(result, "points");
        most += json_get_real(result, "max_points");
    }
    size_t failed = json_array_size(results) - passed;
    return json_pack("{so sb so so sf sf so}", "lab", json_text(lab), "ok", failed == 0, "passed",
                     json_count(passed), "failed", json_count(failed), "points", points,
                     "max_points", most, "checks", results);
}

json_t *check_lab(const struct lab *lab, const struct topology *source)
{
    json_t *results = json_array();
    VECTOR_FOREACH (check, &source->checks)
        json_array_append_new(results, run_check(lab, check));
    return summarise(lab->topology->name, results);
}

json_t *check_without_lab(const char *name, const struct topology *source, const char *reason)
{
    json_t *results = json_array();
    VECTOR_FOREACH (check, &source->checks)
        json_array_append_new(results, make_result(check, OUTCOME_NOT_RUN, reason, 0, NULL));
    return summarise(name, results);
}
