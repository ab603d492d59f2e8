#include "topologies/lab/settling/converge.h"

#include "base/text/json.h"
#include "topologies/lab/config/snapshot.h"
#include "topologies/lab/settling/rounds.h"

/* How long nothing must change before a lab counts as done: */
#define CALM_TIME (500 * MILLISECOND)   /* if it has only its protocols' word for that */
#define QUIET_TIME (1500 * MILLISECOND) /* if it falls short, with an excuse */
#define STALL_TIME (6 * SECOND)         /* if it falls short without one, or a protocol waits */

/* The same before routers that wait for others to start are told that all have met: */
#define MEETING_TIME (40 * MILLISECOND)
#define MEETING_RETRIES_MAX (4 * SECOND) /* more, where hellos may be lost */

/* More for both after a doubtful round, since a node may be slow rather than configured so. */
#define DOUBT_TIME SECOND

/* How long nodes must say that a prefix oscillates. A search for a lost one ends sooner. */
#define OSCILLATION_TIME (4 * SECOND)

#define ROUND_INTERVAL_MAX (250 * MILLISECOND)

enum ending { AT_REST, STALLED, OSCILLATING, TIMED_OUT, BROKEN };

struct waiting {
    struct watch watch;
    enum { EXCUSE_UNKNOWN, EXCUSE_NONE, EXCUSE_FOUND } excuse;
    uint64_t shortcuts; /* as in the last round */
    nanos_t shortcuts_changed;
};

/* Whether the node's config lines have changed something that may keep routes from some router. */
static bool may_limit_routing(const struct lab *lab, const struct topo_node *node)
{
    if (!node->config.count || topo_node_is_host(node) || !lab_node_running(lab, node))
        return false;
    json_t *differences = snapshot_differences(lab, node, NULL);
    bool limits = json_get_flag(differences, "affects_routing");
    json_decref(differences);
    return limits;
}

/* Whether incomplete tables are no failure. The nodes are asked only once that matters. */
static bool is_excused(struct waiting *waiting)
{
    const struct watch *watch = &waiting->watch;
    if (waiting->excuse == EXCUSE_UNKNOWN) {
        bool found = watch->expected.uncertain;
        VECTOR_FOREACH (node, &watch->lab->topology->nodes)
            found = found || may_limit_routing(watch->lab, *node);
        waiting->excuse = found ? EXCUSE_FOUND : EXCUSE_NONE;
    }
    return waiting->excuse == EXCUSE_FOUND;
}

static nanos_t time_for_doubt(const struct watch *watch)
{
    return watch->round.doubtful ? DOUBT_TIME : 0;
}

/* `calm` is the time from the last look that saw a change to the start of this one. */
static bool is_at_rest(const struct watch *watch, nanos_t calm)
{
    const struct expectations *expected = &watch->expected;
    if (watch->round.laggard || !watch->round.unproven)
        return !watch->round.laggard;
    bool trusted = watch->routers || !watch->round.unvouched;
    return calm >
           expected->flight + time_for_doubt(watch) + (trusted ? 0 : CALM_TIME + expected->retries);
}

/* Work that stays pending for good, such as towards a deaf neighbour, must not hold up the lab. */
static bool has_stalled(struct waiting *waiting, nanos_t idle)
{
    const struct watch *watch = &waiting->watch;
    idle -= 2 * watch->expected.flight + watch->expected.retries;
    if (idle <= QUIET_TIME || idle > STALL_TIME)
        return idle > STALL_TIME;
    return !watch->round.busy && (watch->round.complete == watch->routers || is_excused(waiting));
}

/* As long as one node is not done there is no need to ask the others. */
static void follow_laggard(const struct watch *watch, nanos_t pause, nanos_t until)
{
    do
        lab_sleep(watch->lab, pause);
    while (lab_now(watch->lab) < until && !process_interrupted() &&
           !watch_node_is_done(watch, watch->round.laggard));
}

/* A look at a virtual lab takes none of its time, so its cost is judged by the number of nodes. */
static nanos_t time_between_looks(const struct watch *watch, nanos_t look)
{
    nanos_t by_size = MIN((nanos_t)watch->lab->topology->nodes.count * MILLISECOND, SECOND);
    return MAX(MAX(ROUND_INTERVAL_MAX, by_size), 4 * look);
}

/* `before` is the start of the last look. */
static void consider_shortcuts(struct waiting *waiting, nanos_t before)
{
    struct watch *watch = &waiting->watch;
    nanos_t calm =
        MEETING_TIME + watch->expected.flight + MIN(watch->expected.retries, MEETING_RETRIES_MAX);
    if (watch->round.shortcuts != waiting->shortcuts)
        waiting->shortcuts_changed = lab_now(watch->lab);
    waiting->shortcuts = watch->round.shortcuts;
    if (before - waiting->shortcuts_changed < calm + time_for_doubt(watch)) {
        lab_sleep(watch->lab, calm / 2);
        return;
    }
    watch_take_shortcuts(watch);
    waiting->shortcuts = 0;
}

static enum ending wait_for_rest(struct waiting *waiting, nanos_t timeout, progress_t *progress)
{
    struct watch *watch = &waiting->watch;
    const struct round *round = &watch->round;
    nanos_t start = lab_now(watch->lab), changed = start, steady = start;
    for (uint64_t last = 0;; last = round->fingerprint) {
        nanos_t before = lab_now(watch->lab);
        watch_look(watch);
        nanos_t now = lab_now(watch->lab);
        /* A protocol that waits for its own timer has not stalled. */
        if (round->fingerprint != last || round->timing)
            changed = now;
        if (!*round->oscillating.text)
            steady = now;
        if (progress && watch->routers)
            progress("routers with full tables", round->complete, watch->routers);
        else if (progress)
            progress("seconds of routing", (size_t)((now - start) / SECOND),
                     (size_t)(timeout / SECOND));

        if (round->broken || process_interrupted())
            return BROKEN;
        if (is_at_rest(watch, before - changed))
            return AT_REST;
        if (now - steady > OSCILLATION_TIME + 10 * watch->expected.flight)
            return OSCILLATING;
        if (has_stalled(waiting, now - changed))
            return STALLED;
        if (now - start > timeout)
            return TIMED_OUT;

        /* Asking takes the nodes' time too, so the pauses grow with the lab and with the wait. */
        nanos_t pause = MIN(2 * MILLISECOND + (now - start) / 20, 50 * MILLISECOND);
        if (round->shortcuts)
            consider_shortcuts(waiting, before);
        else if (round->laggard)
            follow_laggard(watch, pause, now + time_between_looks(watch, now - before));
        else
            lab_sleep(watch->lab,
                      (watch->routers || !round->unvouched ? 2 * MILLISECOND : CALM_TIME / 10) +
                          MIN(watch->expected.flight, ROUND_INTERVAL_MAX));
    }
}

static enum convergence judge(struct waiting *waiting, enum ending ending, struct text *report)
{
    const struct watch *watch = &waiting->watch;
    bool lacking = watch_report_lacks(watch, report), waits = watch_report_waits(watch, report);
    if (ending == OSCILLATING) {
        text_printf(report,
                    "BGP is oscillating: the paths to %s keep changing, since the policies "
                    "allow no stable choice.\n",
                    watch->round.oscillating.text);
        return watch->lab->topology->partial ? SETTLED_SHORT : NOT_CONVERGED;
    }
    if (ending == TIMED_OUT) {
        watch_report_changes(watch, report);
        text_append(report, "It has not come to rest; --timeout gives it longer.\n");
    } else if (ending == BROKEN && !lacking) {
        text_append(report, "  a node does not answer\n");
    }
    if (ending != STALLED)
        return NOT_CONVERGED;
    if (!lacking || is_excused(waiting))
        return lacking || waits ? SETTLED_SHORT : CONVERGED;
    text_append(report, "With 'partial: true' in the file the lab starts all the same.\n");
    return NOT_CONVERGED;
}

enum convergence lab_converge(const struct lab *lab, nanos_t timeout, progress_t *progress,
                              struct text *report)
{
    struct waiting waiting = {watch_make(lab)};
    enum ending ending = wait_for_rest(&waiting, timeout, progress);
    enum convergence result = ending == AT_REST || ending == STALLED ? CONVERGED : NOT_CONVERGED;
    if (ending != AT_REST && report && !process_interrupted())
        result = judge(&waiting, ending, report);
    watch_free(&waiting.watch);
    return result;
}
