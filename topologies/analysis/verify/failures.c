#include "topologies/analysis/verify/failures.h"

#include "base/random.h"
#include "base/text/json.h"
#include "topologies/analysis/check/check.h"
#include "topologies/analysis/verify/verify.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/link.h"
#include "topologies/lab/virtual/private_lab.h"

/* How long nothing must change: if all is well, and if not. BGP and RIP time out after 180 s. */
#define CALM_TIME (2 * SECOND)
#define TIMEOUTS_TIME (200 * SECOND)
#define WATCH_TIME_MAX (1000 * SECOND)

/* A step is this share of the time since the cut, and so is the error of an outage. */
enum { STEP_SHARE = 50, NODES_MAX = 2000, PAIRS_LISTED_MAX = 1000 };

/* The arrays are as for verify_pairs. */
struct trials {
    const struct lab *original;
    struct lab *lab;
    size_t nodes;
    uint8_t *before, *now;
    nanos_t *outages;
    json_t *checks_before;
    size_t broken, joined_and_broken; /* now, of the pairs that were delivered before */
};

/* The copy must not write to the user's files. */
static void remove_recordings(struct topo_node *node)
{
    for (size_t i = node->config.count; i-- > 0;) {
        char *command = node->config.items[i].command;
        if (!starts_with(command, "capture ") && !starts_with(command, "trace "))
            continue;
        free(command);
        VECTOR_REMOVE(&node->config, i);
    }
}

static bool start_copy(struct trials *trials, struct error *error)
{
    const struct lab *original = trials->original;
    private_lab_end(trials->lab);
    trials->lab = NULL;
    struct topology *topology = private_lab_copy_topology(original, error);
    if (!topology)
        return false;
    VECTOR_FOREACH (node, &topology->nodes)
        remove_recordings(*node);
    struct private_options options = {
        .seed = lab_is_virtual(original) ? virtual_state(original).seed : SEED_DEFAULT,
        .trusted = original->trusted,
        .topology_folder = original->topology_folder};
    trials->lab = private_lab_start(topology, options, NULL, error);
    if (!trials->lab)
        return false;
    VECTOR_FOREACH (node, &topology->nodes)
        if (!lab_node_running(original, original->topology->nodes.items[(*node)->index]) &&
            !lab_stop_node(trials->lab, *node, error))
            return false;
    lab_converge(trials->lab, CONVERGENCE_PATIENCE, NULL, NULL);
    lab_follow_leases(trials->lab);
    return true;
}

static bool is_broken(const struct trials *trials, size_t pair)
{
    return trials->before[pair] == PAIR_DELIVERED && trials->now[pair] != PAIR_DELIVERED;
}

static void walk_tables(struct trials *trials)
{
    verify_pairs(trials->lab, trials->now);
    trials->broken = trials->joined_and_broken = 0;
    for (size_t pair = 0; pair < trials->nodes * trials->nodes; pair++) {
        trials->broken += is_broken(trials, pair);
        trials->joined_and_broken += is_broken(trials, pair) && trials->now[pair] != PAIR_UNJOINED;
    }
}

static void hash_reply(void *digest, const struct topo_node *node, json_t *reply,
                       const char *failure)
{
    (void)failure;
    size_t i;
    const json_t *protocol;
    uint64_t state = hash_mix(node->index + 1) + (uint64_t)json_get_integer(reply, "changes");
    json_array_foreach (json_object_get(reply, "protocols"), i, protocol)
        state = hash_mix(state) + (uint64_t)json_get_integer(protocol, "changes") * 2 +
                json_get_flag(protocol, "settled");
    *(uint64_t *)digest += hash_mix(state);
}

/* It differs after a table or a protocol has changed. */
static uint64_t digest_of(const struct lab *lab)
{
    uint64_t digest = 0;
    lab_survey(lab,
               &(struct survey){.command = "settled", .answer = hash_reply, .context = &digest});
    lab_survey(lab, &(struct survey){
                        .command = "route summary", .answer = hash_reply, .context = &digest});
    return digest;
}

static void watch_outages(struct trials *trials)
{
    size_t pairs = trials->nodes * trials->nodes;
    memset(trials->outages, 0, pairs * sizeof *trials->outages);
    nanos_t cut = lab_now(trials->lab), changed = cut, now = cut;
    uint64_t digest = digest_of(trials->lab);
    walk_tables(trials);
    while (now - changed < (trials->joined_and_broken ? TIMEOUTS_TIME : CALM_TIME) &&
           now - cut < WATCH_TIME_MAX && !process_interrupted()) {
        /* While all is delivered, only the next trouble matters, and longer steps will do. */
        nanos_t step = MAX((now - cut) / (trials->joined_and_broken ? STEP_SHARE : 4), MILLISECOND);
        nanos_t next = MIN(virtual_state(trials->lab).next, now + CALM_TIME);
        lab_sleep(trials->lab, MAX(step, next - now));
        now = lab_now(trials->lab);
        uint64_t last = digest;
        digest = digest_of(trials->lab);
        if (digest == last)
            continue;
        for (size_t pair = 0; pair < pairs; pair++)
            trials->outages[pair] += is_broken(trials, pair) ? now - changed : 0;
        changed = now;
        walk_tables(trials);
    }
}

/* NEVER for one that stays broken. */
static nanos_t outage_of(const struct trials *trials, size_t pair)
{
    return is_broken(trials, pair) ? NEVER : trials->outages[pair];
}

static json_t *json_outage(nanos_t outage)
{
    return outage == NEVER ? json_null() : json_seconds(outage);
}

/* Those that stay broken come first. */
static void add_pairs(const struct trials *trials, json_t *failure)
{
    struct topo_node *const *nodes = trials->lab->topology->nodes.items;
    json_t *pairs = json_array();
    size_t recovered = 0;
    nanos_t longest = 0;
    for (int lasting = 1; lasting >= 0; lasting--)
        for (size_t pair = 0; pair < trials->nodes * trials->nodes; pair++) {
            nanos_t outage = outage_of(trials, pair);
            if (!outage || (outage == NEVER) != lasting)
                continue;
            recovered += !lasting;
            longest = MAX(longest, lasting ? 0 : outage);
            if (json_array_size(pairs) < PAIRS_LISTED_MAX)
                json_array_append_new(
                    pairs, json_pack("{ss ss sb so}", "from", nodes[pair / trials->nodes]->name,
                                     "to", nodes[pair % trials->nodes]->name, "recovers", !lasting,
                                     "outage_s", json_outage(outage)));
        }
    json_object_set_new(failure, "broken_pairs", json_count(trials->broken));
    json_object_set_new(failure, "recovered_pairs", json_count(recovered));
    json_object_set_new(failure, "longest_outage_s", json_seconds(longest));
    json_object_set_new(failure, "pairs", pairs);
}

/* A check that needs packets to get through is out while either direction is. */
static nanos_t outage_of_check(const struct trials *trials, const struct topo_check *check)
{
    const struct topology *topology = trials->lab->topology;
    const struct topo_node *a = topology_find(topology, check->nodes.items[0], NULL);
    const struct topo_node *b =
        topology_find(topology, check->nodes.items[check->nodes.count - 1], NULL);
    if (!a || !b || check->kind == CHECK_BLOCKED)
        return 0;
    return MAX(trials->outages[a->index * trials->nodes + b->index],
               trials->outages[b->index * trials->nodes + a->index]);
}

/* Returns whether all that passed before the cut pass in the end. */
static bool add_checks(const struct trials *trials, json_t *failure)
{
    const struct topology *topology = trials->lab->topology;
    json_t *report = check_lab(trials->lab, topology), *checks = json_array(), *check;
    bool all_recover = true;
    size_t i;
    json_array_foreach (json_object_get(report, "checks"), i, check) {
        bool passes = json_get_flag(check, "passed");
        nanos_t outage = passes ? outage_of_check(trials, &topology->checks.items[i]) : NEVER;
        if (!outage ||
            !json_get_flag(json_array_get(json_object_get(trials->checks_before, "checks"), i),
                           "passed"))
            continue;
        all_recover &= passes;
        json_array_append_new(checks,
                              json_pack("{sO sb so sO}", "name", json_object_get(check, "name"),
                                        "recovers", passes, "outage_s", json_outage(outage),
                                        "message", json_object_get(check, "message")));
    }
    json_decref(report);
    json_object_set_new(failure, "checks", checks);
    return all_recover;
}

static bool try_link(struct trials *trials, size_t index, json_t *failures, struct error *error)
{
    struct topo_link *link = trials->lab->topology->links.items[index];
    const struct topo_end *a = &link->ends[0], *b = &link->ends[1];
    if (link->down)
        return true;
    if (!lab_link_set_up(trials->lab, link, false, error))
        return false;
    watch_outages(trials);
    json_t *failure = json_pack("{s[ss] s[ss]}", "link", a->node->name, b->node->name, "interfaces",
                                a->interface, b->interface);
    add_pairs(trials, failure);
    bool ok = add_checks(trials, failure) && trials->broken == 0;
    json_object_set_new(failure, "ok", json_boolean(ok));
    json_array_append_new(failures, failure);
    if (process_interrupted())
        return fail(error, "interrupted");
    if (virtual_has_ended(trials->lab, error) || !lab_link_set_up(trials->lab, link, true, error))
        return false;
    /* A network need not find its way back, and the next cut must not be blamed for that. */
    lab_converge(trials->lab, CONVERGENCE_PATIENCE, NULL, NULL);
    lab_sleep(trials->lab, CALM_TIME);
    walk_tables(trials);
    return trials->broken == 0 || start_copy(trials, error);
}

static json_t *summarise(const struct trials *trials, json_t *failures)
{
    size_t i, harmful = 0, undelivered = 0;
    const json_t *failure;
    json_array_foreach (failures, i, failure)
        harmful += !json_get_flag(failure, "ok");
    for (i = 0; i < trials->nodes * trials->nodes; i++)
        undelivered += trials->before[i] == PAIR_LOST;
    int64_t failing = json_get_integer(trials->checks_before, "failed");
    return json_pack("{sb so so so sI sO}", "ok", !harmful && !undelivered && !failing, "links",
                     json_count(json_array_size(failures)), "harmful", json_count(harmful),
                     "pairs_broken_before", json_count(undelivered), "checks_failed_before",
                     (json_int_t)failing, "failures", failures);
}

static bool has_running_node(const struct lab *lab)
{
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if (lab_node_running(lab, *node))
            return true;
    return false;
}

json_t *failures_try(const struct lab *lab, progress_t *progress, struct error *error)
{
    size_t nodes = lab->topology->nodes.count, links = lab->topology->links.count;
    if (nodes > NODES_MAX) {
        error_set(error, "--failures takes labs of up to %d nodes", NODES_MAX);
        return NULL;
    }
    if (!has_running_node(lab)) {
        error_set(error, "no node is running; see 'gtopo status'");
        return NULL;
    }
    struct trials trials = {lab, .nodes = nodes, .before = xcalloc(nodes, nodes),
                            .now = xcalloc(nodes, nodes),
                            .outages = xcalloc(nodes * nodes, sizeof(nanos_t))};
    json_t *failures = json_array();
    bool good = virtual_can_run(lab->topology, error) && start_copy(&trials, error);
    if (good) {
        lab_sleep(trials.lab, CALM_TIME);
        verify_pairs(trials.lab, trials.before);
        trials.checks_before = check_lab(trials.lab, trials.lab->topology);
    }
    for (size_t i = 0; good && i < links; i++) {
        progress("links cut", i, links);
        good = try_link(&trials, i, failures, error);
    }
    json_t *report = good ? summarise(&trials, failures) : NULL;
    private_lab_end(trials.lab);
    json_decref(failures);
    json_decref(trials.checks_before);
    free(trials.before);
    free(trials.now);
    free(trials.outages);
    return report;
}
