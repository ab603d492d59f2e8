/*
 * A full table comes in no order. Put into the RIB and the FIB as they come, its prefixes would
 * each touch another part of both, and miss the processor's cache. So while new prefixes come in
 * bulk, they are gathered, and then installed in order of address. Changes and withdrawals never
 * wait.
 */
#include "protocols/bgp/instance.h"
#include "protocols/routing/radix_sort.h"

enum { BULK_PREFIXES = 512, SLICE_PREFIXES = 1024, PREFETCHED = 64, BYTE_VALUES = 256 };

#define PAUSE (10 * MILLISECOND) /* that ends the gathering */
#define WAIT_MAX SECOND

static void gather(struct bulk_queue *bulk, const struct destination *destination, uint32_t id)
{
    if (bulk->waiting++ == 0)
        bulk->bins = xcalloc(BYTE_VALUES, sizeof *bulk->bins);
    uint32_t key = destination->words[0] << 8 | destination->length;
    VECTOR_PUSH(&bulk->bins[destination->words[0] >> 24], (uint64_t)key << 32 | id);
}

bool bulk_defers(struct bgp *bgp, struct destination *destination)
{
    struct bulk_queue *bulk = &bgp->bulk;
    if (bulk->installing || destination->deferred)
        return destination->deferred;
    if (bulk->arrived++ == 0) {
        bulk->since = node_now(bgp->node);
        timer_start(&bulk->timer, PAUSE);
    }
    if (bulk->arrived <= BULK_PREFIXES)
        return false;
    destination->deferred = true;
    gather(bulk, destination, destination_id(&bgp->table, destination));
    return true;
}

static void look_for_pause(void *context)
{
    struct bgp *bgp = context;
    struct bulk_queue *bulk = &bgp->bulk;
    nanos_t now = node_now(bgp->node);
    bool goes_on = bulk->arrived > MAX(bulk->arrived_before, BULK_PREFIXES);
    if (bulk->waiting && !bulk->next_bin && (!goes_on || now - bulk->since > WAIT_MAX)) {
        bulk->since = now;
        task_schedule(&bulk->task);
    }
    if (goes_on || bulk->waiting)
        timer_start(&bulk->timer, PAUSE);
    else
        bulk->arrived = 0;
    bulk->arrived_before = bulk->arrived;
}

/* False after the last. What has come meanwhile for earlier bins waits for the next turn. */
static bool take_next_bin(struct bulk_queue *bulk)
{
    free(bulk->sorted.items);
    bulk->sorted = (bulk_bin_t){0};
    bulk->next = 0;
    while (bulk->next_bin < BYTE_VALUES && bulk->bins[bulk->next_bin].count == 0)
        bulk->next_bin++;
    if (bulk->next_bin == BYTE_VALUES) {
        bulk->next_bin = 0;
        return false;
    }
    bulk->sorted = bulk->bins[bulk->next_bin];
    bulk->bins[bulk->next_bin++] = (bulk_bin_t){0};
    radix_sort(bulk->sorted.items, bulk->sorted.count);
    return true;
}

static void free_bins(struct bulk_queue *bulk)
{
    for (size_t i = 0; bulk->bins && i < BYTE_VALUES; i++)
        free(bulk->bins[i].items);
    free(bulk->bins);
    free(bulk->sorted.items);
    bulk->bins = NULL;
    bulk->sorted = (bulk_bin_t){0};
    bulk->waiting = bulk->next = bulk->next_bin = 0;
}

/* Destinations and attributes lie in the order of their coming. The waits for them overlap here. */
static void install_some(struct bgp *bgp, const uint64_t *items, size_t count)
{
    struct destination *some[PREFETCHED];
    for (size_t i = 0; i < count; i++) {
        some[i] = &bgp->table.destinations.items[(uint32_t)items[i]];
        __builtin_prefetch(some[i]);
        __builtin_prefetch(&some[i]->length);
    }
    uint32_t sets[PREFETCHED];
    for (size_t i = 0; i < count; i++)
        sets[i] = some[i]->path_count ? destination_paths(some[i])->accepted : 0;
    attributes_prefetch(rib_attributes(bgp->rib), sets, count);
    for (size_t i = 0; i < count; i++) {
        some[i]->deferred = false;
        select_best(bgp, some[i]);
    }
}

static void install_slice(void *context)
{
    struct bgp *bgp = context;
    struct bulk_queue *bulk = &bgp->bulk;
    if (bulk->next == bulk->sorted.count && !take_next_bin(bulk))
        return;
    size_t end = MIN(bulk->next + SLICE_PREFIXES, bulk->sorted.count);
    bulk->waiting -= end - bulk->next;
    bulk->installing = true;
    for (size_t at = bulk->next; at < end; at += PREFETCHED)
        install_some(bgp, &bulk->sorted.items[at], MIN(end - at, PREFETCHED));
    bulk->installing = false;
    bulk->next = end;
    if (bulk->waiting)
        task_schedule(&bulk->task);
    else
        free_bins(bulk);
}

void bulk_init(struct bgp *bgp)
{
    timer_init(&bgp->bulk.timer, bgp->node->timers, look_for_pause, bgp);
    task_init(&bgp->bulk.task, bgp->node->loop, install_slice, bgp);
}

void bulk_stop(struct bgp *bgp)
{
    timer_cancel(&bgp->bulk.timer);
    task_cancel(&bgp->bulk.task);
    free_bins(&bgp->bulk);
}
