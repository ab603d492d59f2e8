/*
 * From the RIB to the FIB. Before a prefix changes, its best route is noted. A commit compares the
 * notes with the table, so changes that cancel out cost nothing and tell nobody, and it publishes
 * the rest in one step. The notes keep the old paths alive for as long as the FIB leads to them.
 */
#include "protocols/routing/rib/private.h"

static struct snapshot snapshot_of(struct prefix4 prefix, struct candidates candidates)
{
    const struct entry *best = rib_best(candidates);
    if (!best)
        return (struct snapshot){.entry = {.address = prefix.address, .length = prefix.length}};
    return (struct snapshot){.entry = *best, .running = best->paths->running};
}

/* The same prefix as it is now. This one holds no reference. */
static struct snapshot snapshot_now(const struct rib *rib, const struct snapshot *before)
{
    struct prefix4 prefix = entry_prefix(&before->entry);
    return snapshot_of(prefix, table_find(&rib->table, prefix));
}

static bool snapshot_equal(const struct snapshot *a, const struct snapshot *b)
{
    return a->entry.paths == b->entry.paths && a->running == b->running &&
           a->entry.source == b->entry.source && a->entry.metric == b->entry.metric &&
           a->entry.backup_metric == b->entry.backup_metric;
}

static int snapshot_compare(const void *left, const void *right)
{
    const struct snapshot *a = left, *b = right;
    int order = prefix4_compare(entry_prefix(&a->entry), entry_prefix(&b->entry));
    return order ? order : (a->serial > b->serial) - (a->serial < b->serial);
}

void rib_note_change(struct rib *rib, struct prefix4 prefix, struct candidates candidates)
{
    struct snapshot before = snapshot_of(prefix, candidates);
    before.serial = (uint32_t)rib->pending.count;
    if (before.entry.paths)
        before.entry.paths->references++;
    if (rib->pending.count == 0)
        task_schedule(&rib->commit);
    VECTOR_PUSH(&rib->pending, before);
}

/* In sorted notes, only the first of each prefix counts. */
static bool is_first(const struct snapshot *notes, size_t i)
{
    return i == 0 ||
           !prefix4_equal(entry_prefix(&notes[i].entry), entry_prefix(&notes[i - 1].entry));
}

/* The addresses of a prefix without a route fall to the next shorter one. */
static struct fib_change fib_change_for(const struct rib *rib, const struct entry *now)
{
    const struct entry *match =
        now->paths ? now : rib_longest_match(rib, now->address, now->length - 1);
    if (!match)
        return (struct fib_change){now->address, now->length};
    return (struct fib_change){now->address, now->length, match->length, match->paths->forwarding};
}

static void count_change(struct rib *rib, const struct entry *before, const struct entry *after)
{
    rib->changes++;
    if (before->paths)
        rib->count_by_source[before->source]--;
    if (after->paths)
        rib->count_by_source[after->source]++;
}

static void update_fib(struct rib *rib, const struct snapshot *notes, size_t count)
{
    VECTOR(struct fib_change) changes = {0};
    for (size_t i = 0; i < count; i++) {
        if (!is_first(notes, i))
            continue;
        struct snapshot now = snapshot_now(rib, &notes[i]);
        if (!snapshot_equal(&notes[i], &now))
            count_change(rib, &notes[i].entry, &now.entry);
        if (notes[i].entry.paths != now.entry.paths)
            VECTOR_PUSH(&changes, fib_change_for(rib, &now.entry));
    }
    if (changes.count) {
        fib_prepare(rib->fib, changes.items, changes.count);
        core_lock(rib->node->core);
        fib_publish(rib->fib);
        core_unlock(rib->node->core);
        fib_reclaim(rib->fib);
    }
    free(changes.items);
}

/* One side of an event. Returns `route`, or NULL if there was none. */
static const struct route *describe(const struct rib *rib, const struct snapshot *snapshot,
                                    struct route *route, struct text *words)
{
    if (!snapshot->entry.paths)
        return NULL;
    entry_as_used(&snapshot->entry, snapshot->running, route);
    text_printf(words, "%s metric %u ", route_source_names[route->source], route->metric);
    route_describe_hops(rib->node, route, words);
    return route;
}

static void announce(struct rib *rib, const struct snapshot *before)
{
    struct snapshot after = snapshot_now(rib, before);
    if (snapshot_equal(before, &after))
        return;

    struct route old_route, new_route;
    struct text old_words = {0}, new_words = {0};
    struct route_change change = {describe(rib, before, &old_route, &old_words),
                                  describe(rib, &after, &new_route, &new_words)};
    struct word key = prefix4_word(entry_prefix(&before->entry));
    struct event event = {
        .key = key.text,
        .what = "route",
        .old_value = change.before ? text_string(&old_words) : NULL,
        .new_value = change.after ? text_string(&new_words) : NULL,
        .detail = &change,
    };
    chain_publish(&rib->node->events[TOPIC_ROUTE], &event);
    text_free(&old_words);
    text_free(&new_words);
}

void rib_commit(struct rib *rib)
{
    if (rib->pending.count == 0)
        return;

    /* Subscribers may change the RIB, so take the notes away first. */
    struct snapshot *notes = rib->pending.items;
    size_t count = rib->pending.count;
    memset(&rib->pending, 0, sizeof rib->pending);

    qsort(notes, count, sizeof *notes, snapshot_compare);
    update_fib(rib, notes, count);
    for (size_t i = 0; i < count; i++) {
        if (chain_has_subscribers(&rib->node->events[TOPIC_ROUTE]) && is_first(notes, i))
            announce(rib, &notes[i]);
        if (notes[i].entry.paths)
            paths_release(&rib->path_sets, notes[i].entry.paths);
    }
    free(notes);
}
