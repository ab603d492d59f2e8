/*
 * A full table comes in no order. Put into the RIB and the FIB as they come, its prefixes would
 * each touch another part of both, and miss the processor's cache. So while new prefixes come in
 * bulk, they are gathered, and then installed in order of address. Changes and withdrawals never
 * wait.
 */
#include "protocols/bgp/instance.h"

enum { BULK_PREFIXES = 512, SLICE_PREFIXES = 4096, BLOCKS = 1 << 16, LOOK_AHEAD = 8 };

#define PAUSE (10 * MILLISECOND) /* that ends the gathering */
#define WAIT_MAX (500 * MILLISECOND)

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
    VECTOR_PUSH(&bulk->gathered, (struct deferred){destination_id(&bgp->table, destination),
                                                   destination->words[0] / BLOCKS});
    return true;
}

/* A counting sort by the first 16 bits, which is order enough. */
static void sort_gathered(struct bulk_queue *bulk)
{
    uint32_t *places = xcalloc(BLOCKS + 1, sizeof *places);
    VECTOR_FOREACH (each, &bulk->gathered)
        places[each->block + 1]++;
    for (size_t block = 1; block < BLOCKS; block++)
        places[block] += places[block - 1];
    bulk->sorted = xreallocarray(NULL, bulk->gathered.count, sizeof *bulk->sorted);
    VECTOR_FOREACH (each, &bulk->gathered)
        bulk->sorted[places[each->block]++] = each->id;
    bulk->sorted_count = bulk->gathered.count;
    bulk->next = 0;
    free(places);
    free(bulk->gathered.items);
    memset(&bulk->gathered, 0, sizeof bulk->gathered);
}

static void look_for_pause(void *context)
{
    struct bgp *bgp = context;
    struct bulk_queue *bulk = &bgp->bulk;
    nanos_t now = node_now(bgp->node);
    bool goes_on = bulk->arrived > MAX(bulk->arrived_before, BULK_PREFIXES);
    if (bulk->gathered.count && !bulk->sorted && (!goes_on || now - bulk->since > WAIT_MAX)) {
        sort_gathered(bulk);
        bulk->since = now;
        task_schedule(&bulk->task);
    }
    if (goes_on || bulk->gathered.count)
        timer_start(&bulk->timer, PAUSE);
    else
        bulk->arrived = 0;
    bulk->arrived_before = bulk->arrived;
}

/* Asks for memory in two steps: a destination, and a little later its attributes. */
static void look_ahead(const struct bgp *bgp, size_t at)
{
    const struct bulk_queue *bulk = &bgp->bulk;
    struct destination *destinations = bgp->table.destinations.items;
    if (at + 2 * (size_t)LOOK_AHEAD >= bulk->sorted_count)
        return;
    const struct destination *far = &destinations[bulk->sorted[at + 2 * (size_t)LOOK_AHEAD]];
    __builtin_prefetch(far);
    __builtin_prefetch(&far->family);
    struct destination *near = &destinations[bulk->sorted[at + LOOK_AHEAD]];
    if (near->path_count)
        attributes_prefetch(path_accepted(bgp, destination_paths(near)));
}

static void install_slice(void *context)
{
    struct bgp *bgp = context;
    struct bulk_queue *bulk = &bgp->bulk;
    size_t end = MIN(bulk->next + SLICE_PREFIXES, bulk->sorted_count);
    bulk->installing = true;
    for (; bulk->next < end; bulk->next++) {
        struct destination *destination = &bgp->table.destinations.items[bulk->sorted[bulk->next]];
        look_ahead(bgp, bulk->next);
        destination->deferred = false;
        select_best(bgp, destination);
    }
    bulk->installing = false;
    if (end < bulk->sorted_count) {
        task_schedule(&bulk->task);
        return;
    }
    free(bulk->sorted);
    bulk->sorted = NULL;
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
    free(bgp->bulk.gathered.items);
    free(bgp->bulk.sorted);
}
