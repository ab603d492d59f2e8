/*
 * The walk that follows a change which may touch any prefix: a session has ended, a next hop has
 * moved, a policy or a setting is new. It takes a slice of the table at a time, so that sessions
 * and consoles are served in between.
 */
#include "protocols/bgp/instance.h"

enum { SLICE_DESTINATIONS = 4096 };

/* A prefix that comes back before then keeps its count of changes. */
#define TIDY_DELAY (10 * SECOND)

static void revise(struct bgp *bgp, struct destination *destination)
{
    for (size_t i = destination->path_count; i-- > 0;) {
        struct path *path = &destination_paths(destination)[i];
        if (path->source->kind == FROM_ENDED_SESSION)
            path_remove(bgp, destination, path);
        else if (path->source->session && path->source->session->import == IMPORTING)
            import_again(bgp, destination, path);
    }
    select_best(bgp, destination);
}

/* A default route stays, since default-originate sends it without any path. */
static void tidy(struct bgp *bgp, struct destination *destination)
{
    if (destination->path_count || destination->length == 0)
        return;
    if (destination->held_back || destination->deferred ||
        advertise_involves(bgp, destination_id(&bgp->table, destination)))
        table_sweep_tidy_later(bgp);
    else
        destination_remove(&bgp->table, destination);
}

static void begin(struct bgp *bgp)
{
    struct session *session;
    LIST_FOREACH (session, &bgp->established, link)
        if (session->import == IMPORT_OUTDATED)
            session->import = IMPORTING;
    bgp->sweep.again = false;
}

static void end(struct bgp *bgp)
{
    for (struct session *session = LIST_FIRST(&bgp->established), *next; session; session = next) {
        next = LIST_NEXT(session, link);
        if (session->import != IMPORTING)
            continue;
        session->import = IMPORTED;
        struct notification problem;
        if (!import_check_limits(session, &problem))
            session_notify(session, &problem);
    }
    bgp->sweep.next = 0;
    bgp->sweep.running = bgp->sweep.again;
    bgp->sweep.tidying &= bgp->sweep.again;
}

static void sweep_slice(void *context)
{
    struct bgp *bgp = context;
    struct table_sweep *sweep = &bgp->sweep;
    if (sweep->next == 0)
        begin(bgp);
    for (size_t i = 0; i < SLICE_DESTINATIONS && sweep->next < bgp->table.destinations.count; i++) {
        struct destination *destination = &bgp->table.destinations.items[sweep->next++];
        if (destination->path_count)
            revise(bgp, destination);
        if (sweep->tidying)
            tidy(bgp, destination);
    }
    if (sweep->next >= bgp->table.destinations.count)
        end(bgp);
    if (sweep->running)
        task_schedule(&sweep->task);
}

void table_sweep_request(struct bgp *bgp)
{
    if (!bgp->sweep.running)
        task_schedule(&bgp->sweep.task);
    bgp->sweep.running = bgp->sweep.again = true;
}

static void tidy_timer_expired(void *context)
{
    struct bgp *bgp = context;
    bgp->sweep.tidying = true;
    table_sweep_request(bgp);
}

void table_sweep_tidy_later(struct bgp *bgp)
{
    if (!timer_running(&bgp->sweep.tidy_timer))
        timer_start(&bgp->sweep.tidy_timer, TIDY_DELAY);
}

void table_sweep_init(struct bgp *bgp)
{
    task_init(&bgp->sweep.task, bgp->node->loop, sweep_slice, bgp);
    timer_init(&bgp->sweep.tidy_timer, bgp->node->timers, tidy_timer_expired, bgp);
}

void table_sweep_clear(struct bgp *bgp)
{
    VECTOR_FOREACH (destination, &bgp->table.destinations)
        while (destination->path_count)
            path_remove(bgp, destination, destination_paths(destination));
    bgp_table_free(&bgp->table);
    task_cancel(&bgp->sweep.task);
    timer_cancel(&bgp->sweep.tidy_timer);
}
