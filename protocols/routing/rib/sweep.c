/*
 * What follows a change of next hops. Forwarding turns at once, because each set of paths is
 * rewritten in place. But a prefix may now have another best route, and listeners must hear of each
 * one, so a sweep walks the table, a slice in each round of the loop. A small table is one slice.
 *
 * Until the sweep has passed a prefix, the FIB may still lead to a set of which nothing works.
 * Packets that meet such a set are looked up in the table itself, which is slower but right.
 */
#include "protocols/routing/rib/private.h"

/* A slice takes a few milliseconds at most. */
enum { SLICE_PREFIXES = 32768, SLICE_CHANGES = 1024 };

struct resolution *sweep_view(const struct rib *rib, const struct path_set *set,
                              const struct prefix *prefix)
{
    if (set->swept == set->unswept || prefix_compare(*prefix, rib->sweep.next) < 0)
        return set->swept;
    return set->unswept;
}

/* Under the core lock, on any thread. */
static struct fib_paths *look_up_in_table(void *context, struct address destination)
{
    const struct rib *rib = context;
    TABLE_FOREACH_COVER (candidates, &rib->table, host_prefix(destination))
        VECTOR_FOREACH (entry, &candidates)
            if (!entry->paths->forwarding->unusable)
                return entry->paths->forwarding;
    return NULL;
}

static void begin(struct rib *rib)
{
    rib->sweep.running = true;
    rib->sweep.again = false;
    rib->sweep.next = default_prefix(FAMILY_NONE);
    for (struct path_set *set = rib->path_sets; set; set = set->hh.next)
        resolution_assign(&set->swept, set->now);
}

/* Offers one route again without the next hops of deleted interfaces. False if none has any. */
static bool prune_one(struct rib *rib, const struct candidates *candidates)
{
    VECTOR_FOREACH (entry, candidates) {
        if (entry->paths->has_deleted) {
            struct route route;
            entry_as_offered(rib, candidates->prefix, entry, &route);
            rib_update(rib, &route);
            return true;
        }
    }
    return false;
}

static bool is_affected(const struct candidates *candidates)
{
    VECTOR_FOREACH (entry, candidates)
        if (entry->paths->swept != entry->paths->unswept)
            return true;
    return false;
}

/* Notes the affected prefixes of one slice. Returns whether the table has ended. */
static bool advance(struct rib *rib)
{
    struct cursor at = table_seek(&rib->table, rib->sweep.next);
    for (unsigned seen = 0, changed = 0; seen < SLICE_PREFIXES && changed < SLICE_CHANGES; seen++) {
        struct candidates candidates;
        if (!table_next(&rib->table, &at, &candidates))
            return true;
        if (prune_one(rib, &candidates)) {
            at = table_seek(&rib->table, candidates.prefix);
            changed++;
            continue;
        }
        bool affected = is_affected(&candidates);
        if (affected)
            rib_note_change(rib, &candidates);
        rib->sweep.next = prefix_successor(candidates.prefix);
        if (affected)
            rib_note_result(rib, &candidates);
        changed += affected;
    }
    return false;
}

static void end(struct rib *rib)
{
    for (struct path_set *set = rib->path_sets; set; set = set->hh.next)
        resolution_assign(&set->unswept, set->swept);
    if (rib->sweep.again) {
        begin(rib);
        return;
    }
    core_lock(rib->node->core);
    fib_set_fallback(rib->fib, NULL, NULL);
    fib_set_fallback(rib->fib6, NULL, NULL);
    core_unlock(rib->node->core);
    rib->sweep.running = false;
}

static void run_slice(struct rib *rib)
{
    bool ended = advance(rib);
    rib_apply_notes(rib);
    if (ended)
        end(rib);
    if (rib->sweep.running)
        task_schedule(&rib->sweep.task);
}

void sweep_request(struct rib *rib)
{
    core_lock(rib->node->core);
    paths_publish(rib);
    fib_set_fallback(rib->fib, look_up_in_table, rib);
    fib_set_fallback(rib->fib6, look_up_in_table, rib);
    core_unlock(rib->node->core);

    if (rib->sweep.running) {
        rib->sweep.again = true;
        return;
    }
    begin(rib);
    run_slice(rib);
}

static void run_task(void *rib)
{
    run_slice(rib);
    rib_announce(rib);
}

void sweep_init(struct rib *rib)
{
    task_init(&rib->sweep.task, rib->node->loop, run_task, rib);
}
