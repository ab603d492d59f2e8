#include "simulator/simulator.h"

#include "packetcore/threads/runner.h"
#include "simulator/cable.h"

/* A node may take this many steps of its own at one instant. Each further one takes a slot. */
enum { FREE_STEPS = 1024 };

static bool comes_before(const struct sim_node *a, const struct sim_node *b)
{
    return a->deadline != b->deadline ? a->deadline < b->deadline : a->number < b->number;
}

static void heap_put(struct simulator *simulator, size_t position, struct sim_node *place)
{
    simulator->heap.items[position] = place;
    place->heap_position = position;
}

/* Moves a node up or down the binary heap, to where its deadline belongs. */
static void heap_restore(struct simulator *simulator, struct sim_node *place)
{
    struct sim_node **heap = simulator->heap.items;
    size_t at = place->heap_position, count = simulator->heap.count;
    for (; at > 0 && comes_before(place, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap_put(simulator, at, heap[(at - 1) / 2]);
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && comes_before(heap[child + 1], heap[child]);
        if (!comes_before(heap[child], place))
            break;
        heap_put(simulator, at, heap[child]);
    }
    heap_put(simulator, at, place);
}

static void set_deadline(struct sim_node *place, nanos_t deadline)
{
    if (place->deadline == deadline)
        return;
    place->deadline = deadline;
    heap_restore(place->simulator, place);
}

void simulator_init(struct simulator *simulator, nanos_t start)
{
    *simulator = (struct simulator){.clock.now = start};
    TAILQ_INIT(&simulator->ready);
    TAILQ_INIT(&simulator->held);
}

void simulator_destroy(struct simulator *simulator)
{
    free(simulator->heap.items);
    pool_drain(&simulator->pool);
}

bool simulator_add(struct simulator *simulator, struct sim_node *place, const char *name,
                   const char *folder, const struct module *const *modules, struct error *error)
{
    *place = (struct sim_node){.node = node_new(name, folder, &simulator->clock, modules, error),
                               .simulator = simulator,
                               .number = simulator->added++,
                               .deadline = NEVER,
                               .heap_position = simulator->heap.count};
    if (!place->node)
        return false;
    TAILQ_INIT(&place->ends);
    VECTOR_PUSH(&simulator->heap, place);
    simulator_wake(place);
    return true;
}

void simulator_remove(struct sim_node *place)
{
    struct simulator *simulator = place->simulator;
    node_free(place->node);
    place->node = NULL;
    if (place->ready)
        TAILQ_REMOVE(&simulator->ready, place, link);
    struct sim_node *last = simulator->heap.items[--simulator->heap.count];
    if (last == place)
        return;
    last->heap_position = place->heap_position;
    heap_restore(simulator, last);
}

void simulator_wake(struct sim_node *place)
{
    if (!place->ready)
        TAILQ_INSERT_TAIL(&place->simulator->ready, place, link);
    place->ready = true;
}

/* The poll threads' work, the core thread's, and a round of the loop. True if tasks wait. */
static bool run_threads(struct sim_node *place)
{
    struct core *core = place->node->core;
    if (cable_poll_ends(place))
        place->busy_steps = 0;
    core_lock(core);
    core_run_and_unlock(core);
    return loop_step(place->node->loop, false);
}

static bool run_with_lent_buffers(struct sim_node *place)
{
    struct core *core = place->node->core;
    pool_drain(&core->pool);
    core->pool = place->simulator->pool;
    bool tasks_wait = run_threads(place);
    place->simulator->pool = core->pool;
    core->pool = (struct pool){0};
    return tasks_wait;
}

static void schedule(struct sim_node *place, bool tasks_wait)
{
    struct simulator *simulator = place->simulator;
    nanos_t deadline = node_next_deadline(place->node);
    bool busy = tasks_wait || deadline <= simulator->clock.now;
    place->busy_steps = busy ? MIN(place->busy_steps + 1, FREE_STEPS) : 0;
    if (simulator->paced && place->busy_steps == FREE_STEPS)
        set_deadline(place, simulator_next_slot(simulator));
    else if (busy)
        simulator_wake(place);
    else
        set_deadline(place, deadline);
    if (!TAILQ_EMPTY(&place->ends))
        simulator_wake(place);
}

bool simulator_step(struct simulator *simulator)
{
    struct sim_node *place = TAILQ_FIRST(&simulator->ready);
    if (!place)
        return false;
    TAILQ_REMOVE(&simulator->ready, place, link);
    place->ready = false;
    schedule(place, simulator->lends_buffers ? run_with_lent_buffers(place) : run_threads(place));
    if (simulator->stepped)
        simulator->stepped(place);
    return true;
}

nanos_t simulator_next_instant(const struct simulator *simulator)
{
    nanos_t for_nodes = simulator->heap.count ? simulator->heap.items[0]->deadline : NEVER;
    nanos_t for_cables = TAILQ_EMPTY(&simulator->held) ? NEVER : simulator_next_slot(simulator);
    return MIN(for_nodes, for_cables);
}

void simulator_jump(struct simulator *simulator, nanos_t limit)
{
    nanos_t next = simulator_next_instant(simulator), slot = simulator_next_slot(simulator);
    nanos_t now = simulator->clock.now = MIN(next, limit);
    if (now >= slot)
        cable_release_held(simulator);
    while (simulator->heap.count && simulator->heap.items[0]->deadline <= now) {
        simulator_wake(simulator->heap.items[0]);
        set_deadline(simulator->heap.items[0], NEVER);
    }
}
