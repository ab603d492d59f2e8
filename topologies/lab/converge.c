#include "topologies/lab/converge.h"

#include <strings.h>

#include "base/random.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/expect.h"
#include "topologies/model/settings.h"

#define QUIET_TIME (1500 * MILLISECOND)
#define STALL_TIME (6 * SECOND)
#define ROUND_INTERVAL_MAX (250 * MILLISECOND)

enum { REPORTED_MAX = 10, LOSSES_IN_A_ROW = 8 };

/* One look at every router. */
struct round {
    uint64_t fingerprint; /* changes when anything does */
    size_t complete;
    const struct topo_node *laggard; /* a router that is not done; NULL if all are */
    bool busy;                       /* some router has work pending */
    bool broken;                     /* some router does not answer */
};

struct watch {
    const struct lab *lab;
    struct expectations expected;
    const char *protocol; /* NULL if the launcher enabled none */
    size_t routers;
    uint64_t *digests; /* by island; the first of this round */
    struct round round;

    nanos_t flight;  /* the longest that a message is under way */
    nanos_t retries; /* how long lost or rare messages may hold things up */
    bool excused;    /* incomplete tables are no failure */
};

static bool enables_protocol(const struct topo_node *node)
{
    VECTOR_FOREACH (line, &node->config)
        if (!strncasecmp(line->command, "isis ", 5) || !strncasecmp(line->command, "rip ", 4))
            return true;
    return false;
}

/* Whether the node's config lines may be meant to keep routes from some router. */
static bool may_limit_routing(const struct topo_node *node)
{
    static const char *const harmless[] = {"class", "queue",   "qdisc", "echo",
                                           "sink",  "capture", "trace", NULL};
    bool limits = false;
    VECTOR_FOREACH (line, &node->config) {
        struct words words;
        words_split(line->command, &words, NULL);
        limits |= words.count && choice_find(harmless, words.items[0], "", NULL) < 0;
        words_free(&words);
    }
    return limits && !topo_node_is_host(node);
}

static void study_links(struct watch *watch)
{
    const struct topology *topology = watch->lab->topology;
    enum timer_kind periodic = topology->routing == ROUTING_RIP ? TIMER_UPDATE : TIMER_HELLO;
    nanos_t period =
        topology->timers[periodic] ? topology->timers[periodic] : timer_defaults[periodic];

    /* Slow hellos make for a slow election on a LAN. */
    watch->retries = 2 * topology->timers[TIMER_HELLO];
    VECTOR_FOREACH (each, &topology->links) {
        const struct topo_link *link = *each;
        for (const struct topo_end *end = link->ends; end < link->ends + 2; end++) {
            const struct link_settings *settings = &end->settings;
            double lost = MAX(settings->loss, settings->corrupt);
            watch->flight = MAX(watch->flight, 2 * (settings->delay + settings->jitter));
            if (lost > 0 && lost < 1)
                watch->retries = LOSSES_IN_A_ROW * period;
        }
        /* This splits a segment, which the expectations take as whole. */
        watch->excused |= link->down && link->ends[0].node->kind == KIND_SWITCH &&
                          link->ends[1].node->kind == KIND_SWITCH;
    }
}

static void note(struct watch *watch, const struct topo_node *router, uint64_t state, bool done)
{
    watch->round.fingerprint += hash_mix(state + hash_mix(router->index));
    if (!done)
        watch->round.laggard = router;
}

static bool protocol_done(const struct watch *watch, const struct topo_node *router,
                          const json_t *reply)
{
    size_t adjacencies = (size_t)json_get_integer(reply, "adjacencies_up");
    return json_get_flag(reply, "enabled") && json_get_flag(reply, "settled") &&
           (watch->lab->topology->routing != ROUTING_ISIS ||
            adjacencies >= watch->expected.routers[router->index].adjacencies);
}

static void on_protocol(void *context, const struct topo_node *router, json_t *reply,
                        const char *failure)
{
    struct watch *watch = context;
    if (!watch->expected.present[router->index])
        return;
    const char *text = json_get_text(reply, "database_digest", "");
    uint64_t digest = hash_bytes(0, text, strlen(text)) | 1;
    uint64_t *first = &watch->digests[watch->expected.routers[router->index].island];
    if (!*first)
        *first = digest;
    watch->round.broken |= failure != NULL;
    watch->round.busy |= json_get_flag(reply, "enabled") && !json_get_flag(reply, "settled");
    note(watch, router, digest + (uint64_t)json_get_integer(reply, "adjacencies_up"),
         protocol_done(watch, router, reply) && digest == *first);
}

/* Config lines may cover a prefix by other means, and then only the whole table can tell. */
static bool table_complete(const struct watch *watch, const struct topo_node *router,
                           const json_t *summary)
{
    if (!watch->protocol)
        return false;
    size_t learned =
        (size_t)json_get_integer(json_object_get(summary, "by_source"), watch->protocol);
    size_t routes = (size_t)json_get_integer(summary, "routes");
    size_t wanted = watch->expected.routers[router->index].learned;
    return learned >= wanted || (router->config.count && routes > wanted &&
                                 !expectations_missing(&watch->expected, watch->lab, router, NULL));
}

static void on_summary(void *context, const struct topo_node *router, json_t *reply,
                       const char *failure)
{
    struct watch *watch = context;
    if (!watch->expected.present[router->index])
        return;
    bool complete = table_complete(watch, router, reply);
    watch->round.broken |= failure != NULL;
    watch->round.complete += complete;
    note(watch, router, (uint64_t)json_get_integer(reply, "changes"), complete);
}

static struct word show_command(const struct watch *watch)
{
    return word_printf("%s show", watch->protocol);
}

static void look_at_all(struct watch *watch)
{
    watch->round = (struct round){0};
    memset(watch->digests, 0, watch->expected.islands.count * sizeof *watch->digests);
    struct survey survey = {.context = watch, .routers_only = true};
    if (watch->protocol) {
        struct word command = show_command(watch);
        survey.command = command.text;
        survey.answer = on_protocol;
        lab_survey(watch->lab, &survey);
    }
    survey.command = "route summary";
    survey.answer = on_summary;
    lab_survey(watch->lab, &survey);
}

/* As long as one router is not done there is no need to ask the others. */
static void follow_laggard(const struct watch *watch, nanos_t pause, nanos_t until)
{
    const struct topo_node *router = watch->round.laggard;
    for (bool done = false; !done && clock_now(NULL) < until && !process_interrupted();) {
        process_sleep(pause);
        if (!watch->protocol)
            continue;
        json_t *state = lab_ask(watch->lab, router, show_command(watch).text, ASK_PATIENCE, NULL);
        json_t *summary = lab_ask(watch->lab, router, "route summary", ASK_PATIENCE, NULL);
        done = protocol_done(watch, router, state) && table_complete(watch, router, summary);
        json_decref(state);
        json_decref(summary);
    }
}

/* Returns how many routers lack something. */
static size_t report_lacks(const struct watch *watch, struct text *report)
{
    size_t lacking = 0;
    VECTOR_FOREACH (each, &watch->lab->topology->nodes) {
        const struct topo_node *router = *each;
        if (!topo_node_is_router(router) || !watch->expected.present[router->index])
            continue;
        struct error error;
        struct text names = {0};
        json_t *summary = lab_ask(watch->lab, router, "route summary", ASK_PATIENCE, &error);
        bool lacks = !summary || !table_complete(watch, router, summary);
        if (!summary)
            text_printf(report, "  %s\n", error.text);
        else if (lacks && lacking < REPORTED_MAX)
            lacks = expectations_missing(&watch->expected, watch->lab, router, &names) > 0;
        if (names.length)
            text_printf(report, "  %s lacks %s\n", router->name, names.bytes);
        lacking += lacks;
        text_free(&names);
        json_decref(summary);
    }
    if (lacking > REPORTED_MAX)
        text_printf(report, "  and %zu more routers lack routes\n", lacking - REPORTED_MAX);
    return lacking;
}

static enum convergence wait_for_rest(struct watch *watch, nanos_t timeout, progress_t *progress)
{
    bool needs_second_look = watch->lab->topology->routing != ROUTING_ISIS;
    nanos_t start = clock_now(NULL), changed = start;
    for (uint64_t last = 0;; last = watch->round.fingerprint) {
        nanos_t before = clock_now(NULL);
        look_at_all(watch);
        nanos_t now = clock_now(NULL);
        const struct round *round = &watch->round;
        if (round->fingerprint != last)
            changed = now;
        if (progress)
            progress("routers with full tables", round->complete, watch->routers);

        if (round->broken || process_interrupted())
            return NOT_CONVERGED;
        if (!round->laggard && (!needs_second_look || before > changed + watch->flight))
            return CONVERGED;
        /* Work that stays pending for good, such as towards a deaf neighbour, counts as none. */
        bool may_rest = (watch->excused || round->complete == watch->routers) && !round->busy;
        nanos_t patience = (may_rest ? QUIET_TIME : STALL_TIME) + 2 * watch->flight;
        if (now - changed > patience + watch->retries)
            return SETTLED_SHORT;
        if (now - start > timeout)
            return NOT_CONVERGED;

        /* Asking takes the routers' time too, so the pauses grow with the lab and with the wait. */
        nanos_t pause = MIN(2 * MILLISECOND + (now - start) / 20, 50 * MILLISECOND);
        if (round->laggard)
            follow_laggard(watch, pause, now + MAX(ROUND_INTERVAL_MAX, 4 * (now - before)));
        else
            process_sleep(2 * MILLISECOND + MIN(watch->flight, ROUND_INTERVAL_MAX));
    }
}

enum convergence lab_converge(const struct lab *lab, nanos_t timeout, progress_t *progress,
                              struct text *report)
{
    const struct topology *topology = lab->topology;
    struct watch watch = {.lab = lab, .excused = topology->partial};
    bool dynamic = topology->routing == ROUTING_ISIS || topology->routing == ROUTING_RIP;
    watch.protocol = dynamic ? routing_names[topology->routing] : NULL;
    VECTOR_FOREACH (node, &topology->nodes) {
        dynamic |= enables_protocol(*node);
        watch.excused |= may_limit_routing(*node);
    }
    if (!dynamic)
        return CONVERGED;

    watch.expected = expectations_make(lab);
    watch.digests = xcalloc(watch.expected.islands.count, sizeof *watch.digests);
    VECTOR_FOREACH (node, &topology->nodes)
        watch.routers += topo_node_is_router(*node) && watch.expected.present[(*node)->index];
    study_links(&watch);

    enum convergence result = wait_for_rest(&watch, timeout, progress);
    bool lacking = result != CONVERGED && watch.protocol && report && !process_interrupted() &&
                   report_lacks(&watch, report);
    if (result == SETTLED_SHORT && !lacking)
        result = CONVERGED;
    else if (result == SETTLED_SHORT && !watch.excused)
        result = NOT_CONVERGED;
    free(watch.digests);
    expectations_free(&watch.expected);
    return result;
}
