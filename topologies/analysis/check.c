#include "topologies/analysis/check.h"

#include "base/text/json.h"
#include "topologies/analysis/why.h"
#include "topologies/model/settings.h"

/* The first ping settles most checks. The others give a lossy link its chance. */
enum { PINGS_AFTER_SILENCE = 10 };

enum outcome { OUTCOME_PASSED, OUTCOME_FAILED, OUTCOME_NOT_RUN };

static const char *const outcome_names[] = {"passed", "failed", "not_run"};

struct trial {
    struct network *network;
    VECTOR(const struct topo_node *) nodes; /* the lab's own */
    const struct topo_node *from, *to;
    struct text message;
    json_t *why;
};

PRINTF_LIKE(3)
static enum outcome conclude(struct trial *trial, enum outcome outcome, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&trial->message, format, arguments);
    va_end(arguments);
    return outcome;
}

static const json_t *ask_why(struct trial *trial)
{
    if (!trial->why)
        trial->why = why_ask(trial->network, trial->from, trial->to, why_ping(trial->to));
    return trial->why;
}

/* How many pings were answered, or -1 if they could not be sent. */
static int64_t ping(struct trial *trial, unsigned count, struct error *error)
{
    char *command =
        xasprintf("ping %s -count %u -interval 20ms", IP4_TEXT(trial->to->address), count);
    json_t *reply = lab_ask(trial->network->lab, trial->from, command, ASK_PATIENCE, error);
    int64_t received = reply ? json_get_integer(reply, "received") : -1;
    json_decref(reply);
    free(command);
    return received;
}

static enum outcome try_reach(struct trial *trial)
{
    struct error error;
    int64_t received = ping(trial, 1, &error);
    if (received == 0)
        received = ping(trial, PINGS_AFTER_SILENCE, &error);
    if (received < 0)
        return conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    return received ? OUTCOME_PASSED : conclude(trial, OUTCOME_FAILED, "no ping was answered");
}

/* A router or switch that is stopped or silent, if the packet may have stopped for want of it. */
static const struct topo_node *find_absentee(struct network *network, const char *cause)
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

/* Silence proves a block only if every node that had a say was there to say it. */
static enum outcome try_blocked(struct trial *trial)
{
    struct error error;
    int64_t received = ping(trial, PINGS_AFTER_SILENCE, &error);
    if (received < 0)
        return conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    if (received)
        return conclude(trial, OUTCOME_FAILED, "a ping was answered");
    const json_t *why = ask_why(trial);
    const char *cause = json_get_text(why, "cause", "");
    if (json_get_flag(why, "reachable"))
        return conclude(trial, OUTCOME_FAILED, "no ping was answered, but nothing blocks them");
    if (strcmp(cause, "node_down") == 0 || strcmp(cause, "no_answer") == 0 ||
        strcmp(cause, "unknown") == 0)
        return conclude(trial, OUTCOME_NOT_RUN, "%s", json_get_text(why, "detail", ""));
    const struct topo_node *absent = find_absentee(trial->network, cause);
    if (absent)
        return conclude(trial, OUTCOME_NOT_RUN, "%s %s", absent->name,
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
    VECTOR_FOREACH (node, &trial->nodes)
        text_printf(&wanted, "%s%s", wanted.length ? " > " : "", (*node)->name);

    struct error error;
    char *command = xasprintf("traceroute %s -icmp -max %zu", IP4_TEXT(trial->to->address),
                              MIN(trial->nodes.count + 8, UINT8_MAX));
    json_t *reply = lab_ask(trial->network->lab, trial->from, command, 3 * ASK_PATIENCE, &error);
    describe_hops(trial, json_object_get(reply, "hops"), &taken);
    enum outcome outcome = OUTCOME_PASSED;
    if (!reply)
        outcome = conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
    else if (json_object_get(reply, "error") ||
             strcmp(text_string(&wanted), text_string(&taken)) != 0)
        outcome = conclude(trial, OUTCOME_FAILED, "packets went %s%s", text_string(&taken),
                           json_object_get(reply, "error") ? " and did not arrive" : "");
    json_decref(reply);
    free(command);
    text_free(&wanted);
    text_free(&taken);
    return outcome;
}

static enum outcome try_check(struct trial *trial, const struct topo_check *check)
{
    struct error error;
    VECTOR_FOREACH (named, &check->nodes) {
        trial->to = topology_find(trial->network->topology, (*named)->name, &error);
        if (!trial->to)
            return conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);
        if (!trial->from)
            trial->from = trial->to;
        enum presence presence = network_presence(trial->network, trial->to);
        if (presence != PRESENCE_ANSWERS)
            return conclude(trial, OUTCOME_NOT_RUN, "%s %s", trial->to->name,
                            presence_phrase(presence));
        VECTOR_PUSH(&trial->nodes, trial->to);
    }
    if (!why_can_ask(trial->from, trial->to, &error))
        return conclude(trial, OUTCOME_NOT_RUN, "%s", error.text);

    /* A host that has no lease reaches nobody, but that does not show that anything blocks it. */
    if (!trial->from->address || !trial->to->address) {
        ask_why(trial);
        return conclude(trial, check->kind == CHECK_BLOCKED ? OUTCOME_NOT_RUN : OUTCOME_FAILED,
                        "%s has no DHCP lease",
                        (trial->from->address ? trial->to : trial->from)->name);
    }
    static enum outcome (*const tries[])(struct trial *) = {
        [CHECK_REACH] = try_reach, [CHECK_BLOCKED] = try_blocked, [CHECK_PATH] = try_path};
    enum outcome outcome = tries[check->kind](trial);
    if (outcome != OUTCOME_PASSED)
        ask_why(trial);
    return outcome;
}

static json_t *run_check(const struct lab *lab, const struct topo_check *check)
{
    nanos_t start = lab_now(lab);
    struct trial trial = {.network = network_open(lab, WHY_PATIENCE)};
    enum outcome outcome = try_check(&trial, check);

    struct text name = {0};
    json_t *nodes = json_array();
    text_append(&name, check_names[check->kind]);
    VECTOR_FOREACH (node, &check->nodes) {
        text_printf(&name, " %s", (*node)->name);
        json_array_append_new(nodes, json_string((*node)->name));
    }
    json_t *result =
        json_pack("{sssssosbsssososo?}", "name", text_string(&name), "kind",
                  check_names[check->kind], "nodes", nodes, "passed", outcome == OUTCOME_PASSED,
                  "outcome", outcome_names[outcome], "message", json_text(trial.message.bytes),
                  "seconds", json_seconds(lab_now(lab) - start), "why", trial.why);
    text_free(&name);
    text_free(&trial.message);
    free(trial.nodes.items);
    network_close(trial.network);
    return result;
}

json_t *check_lab(const struct lab *lab, const struct topology *source)
{
    json_t *results = json_array();
    size_t passed = 0;
    VECTOR_FOREACH (check, &source->checks) {
        json_t *result = run_check(lab, check);
        passed += json_get_flag(result, "passed");
        json_array_append_new(results, result);
    }
    return json_pack("{sssbsososo}", "lab", lab->topology->name, "ok",
                     passed == source->checks.count, "passed", json_count(passed), "failed",
                     json_count(source->checks.count - passed), "checks", results);
}
