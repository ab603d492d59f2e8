/*
 * From the RIB to the FIB. A prefix's best route is noted before and after it changes. A commit
 * compares the two, so changes that cancel out cost nothing and tell nobody, and it publishes the
 * rest in one step. The notes keep the old paths alive for as long as the FIB leads to them.
 */
#include "protocols/routing/rib/private.h"

typedef VECTOR(struct fib_change) fib_changes_t;

struct snapshot snapshot_take(const struct rib *rib, const struct candidates *candidates)
{
    VECTOR_FOREACH (entry, candidates) {
        struct resolution *resolution = sweep_view(rib, entry->paths, &candidates->prefix);
        if (resolution)
            return (struct snapshot){*entry, resolution};
    }
    return (struct snapshot){0};
}

struct snapshot snapshot_hold(struct rib *rib, struct snapshot snapshot)
{
    if (snapshot.entry.paths)
        entry_hold(rib, &snapshot.entry);
    resolution_hold(snapshot.resolution);
    return snapshot;
}

void snapshot_release(struct rib *rib, const struct snapshot *snapshot)
{
    if (!snapshot->entry.paths)
        return;
    entry_release(rib, &snapshot->entry);
    resolution_release(snapshot->resolution);
}

static bool snapshot_equal(const struct snapshot *a, const struct snapshot *b)
{
    return a->entry.paths == b->entry.paths && a->entry.source == b->entry.source &&
           a->entry.preference == b->entry.preference && a->entry.metric == b->entry.metric &&
           a->entry.attributes == b->entry.attributes &&
           resolution_equal(a->resolution, b->resolution);
}

void rib_note_change(struct rib *rib, const struct candidates *candidates)
{
    uint32_t serial = (uint32_t)rib->notes.count;
    if (serial == 0)
        task_schedule(&rib->commit);
    VECTOR_PUSH(&rib->notes, (struct note){candidates->prefix, serial});
    if (candidates->count)
        rib->notes.items[serial].before = snapshot_hold(rib, snapshot_take(rib, candidates));
}

void rib_note_result(struct rib *rib, const struct candidates *candidates)
{
    rib->notes.items[rib->notes.count - 1].after = snapshot_take(rib, candidates);
}

static int note_compare(const void *left, const void *right)
{
    const struct note *a = left, *b = right;
    const struct address *first = &a->prefix.address, *second = &b->prefix.address;
    if (first->words[0] != second->words[0] && first->family == second->family)
        return first->words[0] < second->words[0] ? -1 : 1;
    int order = prefix_compare(a->prefix, b->prefix);
    return order ? order : (a->serial > b->serial) - (a->serial < b->serial);
}

/* A sweep and a bulk of new routes make their notes in order. */
static void sort_notes(struct note *notes, size_t count)
{
    size_t sorted = 1;
    while (sorted < count && note_compare(&notes[sorted - 1], &notes[sorted]) < 0)
        sorted++;
    if (sorted < count)
        qsort(notes, count, sizeof *notes, note_compare);
}

/* The addresses of a prefix without a route fall to the next shorter one. */
static struct fib_change fib_change_for(const struct rib *rib, struct prefix prefix,
                                        struct snapshot match)
{
    struct candidates cover = {prefix};
    while (!match.entry.paths && table_next_cover(&rib->table, &cover))
        match = snapshot_take(rib, &cover);

    return (struct fib_change){prefix.address, (uint8_t)prefix.length, match.entry.length,
                               match.entry.paths ? match.entry.paths->forwarding : NULL};
}

/* `changes` are those for IPv4, then those for IPv6. */
static void apply_change(struct rib *rib, struct prefix prefix, struct snapshot before,
                         struct snapshot after, fib_changes_t changes[2])
{
    if (snapshot_equal(&before, &after))
        return;
    rib->changes++;
    if (rib_has_listeners(rib))
        VECTOR_PUSH(&rib->announcements, (struct announcement){prefix, snapshot_hold(rib, before),
                                                               snapshot_hold(rib, after)});

    bool is_ip6 = prefix.address.family == FAMILY_IP6;
    rib->count_by_source[is_ip6][before.entry.source] -= before.entry.paths != NULL;
    rib->count_by_source[is_ip6][after.entry.source] += after.entry.paths != NULL;
    if (before.entry.paths != after.entry.paths)
        VECTOR_PUSH(&changes[is_ip6], fib_change_for(rib, prefix, after));
}

/* Frees the changes. */
static void update_fib(struct rib *rib, struct fib *fib, fib_changes_t changes)
{
    if (!changes.count)
        return;
    fib_prepare(fib, changes.items, changes.count);
    core_lock(rib->node->core);
    fib_publish(fib);
    core_unlock(rib->node->core);
    fib_reclaim(fib);
    free(changes.items);
}

void rib_apply_notes(struct rib *rib)
{
    struct note *notes = rib->notes.items;
    if (rib->notes.count == 0)
        return;
    sort_notes(notes, rib->notes.count);

    fib_changes_t changes[2] = {0};
    for (size_t first = 0, last = 0; last < rib->notes.count; last++) {
        if (last + 1 < rib->notes.count && prefix_equal(notes[last].prefix, notes[last + 1].prefix))
            continue;
        apply_change(rib, notes[last].prefix, notes[first].before, notes[last].after, changes);
        first = last + 1;
    }
    update_fib(rib, rib->fib, changes[0]);
    update_fib(rib, rib->fib6, changes[1]);

    VECTOR_FOREACH (note, &rib->notes)
        snapshot_release(rib, &note->before);
    free(notes);
    memset(&rib->notes, 0, sizeof rib->notes);
}

void rib_commit(struct rib *rib)
{
    /* The FIB then keeps the hops of deleted interfaces, which IP passes over as unusable. */
    if (rib->node->tables_frozen)
        return;
    if (rib->gateways_outdated) {
        gateways_update(rib);
        if (paths_update(rib))
            sweep_request(rib);
    }
    rib_apply_notes(rib);
    rib_announce(rib);
}
