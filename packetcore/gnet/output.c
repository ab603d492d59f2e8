#include "packetcore/gnet/output.h"

#include "packetcore/dry_run.h"
#include "packetcore/observe/observe.h"
#include "packetcore/queueing/scheduler.h"

static void offer_to_wire(struct output *output, const struct fifo *fifo, unsigned count,
                          struct sending *sending)
{
    sending_fill(sending, output->iface->wire, fifo_front(fifo), count);
    sending_offer(sending, &output->core->sleepers);
}

static void count_and_release(struct output *output, const struct sending *sending)
{
    struct core *core = output->core;
    uint64_t sent = 0, bytes = 0;
    for (unsigned i = 0, taken = sending->taken; i < taken; i++) {
        gpacket_t *packet = sending->batch.packets[i];
        if (unlikely(sending->outcomes[i] != DROP_NONE)) {
            core_drop(core, packet, sending->outcomes[i]);
            continue;
        }
        sent++;
        bytes += packet->data.length;
        observe(core, OBSERVE_SENT, packet, DROP_NONE);
        pool_release(&core->pool, packet);
    }
    output->wire_full = sending->taken < sending->batch.count;
    core->counters.sent += sent;
    output->iface->counters.tx_packets += sent;
    output->iface->counters.tx_bytes += bytes;
}

static void send_straight(struct output *output, struct queue *queue)
{
    while (queue_depth(queue) && !output->wire_full) {
        struct sending sending;
        offer_to_wire(output, &queue->packets, MIN(queue_depth(queue), BATCH_MAX), &sending);
        queue_advance(queue, sending.taken, output->core->now);
        count_and_release(output, &sending);
    }
}

static void send_landed(struct output *output)
{
    unsigned count;
    while (!output->wire_full && (count = link_landed(&output->link, output->core->now))) {
        struct sending sending;
        offer_to_wire(output, &output->link.flight, count, &sending);
        link_advance(&output->link, sending.taken);
        count_and_release(output, &sending);
    }
}

static struct queue *next_queue(struct output *output)
{
    return queue_depth(&output->control) ? &output->control : &output->data;
}

/* Starts up to a batch of the packets whose time has come. Returns whether there were any. */
static bool launch_due(struct output *output)
{
    unsigned count = 0;
    for (; count < BATCH_MAX; count++) {
        struct queue *queue = next_queue(output);
        nanos_t start = link_next_start(&output->link, queue);
        if (start > output->core->now)
            break;
        link_launch(&output->link, queue, start);
    }
    return count > 0;
}

static bool is_straight(const struct output *output)
{
    return link_is_perfect(&output->link) && queue_leaves_in_batches(&output->data);
}

static unsigned being_sent(const struct output *output)
{
    return output->unlocked && output->unlocked->begun ? output->unlocked->sending.batch.count : 0;
}

/* Ends a sending that was done without the lock. False if it goes on, and we did not wait. */
static bool collect(struct output *output, bool wait)
{
    struct unlocked_sending *unlocked = output->unlocked;
    if (!being_sent(output))
        return true;
    if (!sending_has_ended(unlocked, wait))
        return false;
    unlocked->begun = false;
    output->owes_wake_up = vpl_peer_needs_waking(unlocked->sending.wire);
    queue_advance(&output->data, unlocked->sending.taken, unlocked->begun_at);
    count_and_release(output, &unlocked->sending);
    return true;
}

/* For one batch of data. A capture must see it leave before the answer can arrive. */
static bool begin_unlocked(struct output *output, struct sendings *sendings)
{
    unsigned count = queue_depth(&output->data);
    if (!count || count > BATCH_MAX || queue_depth(&output->control) || output->wire_full ||
        !is_straight(output) || output->core->observers)
        return false;
    if (!output->unlocked) {
        output->unlocked = NEW(struct unlocked_sending);
        pthread_mutex_init(&output->unlocked->copying, NULL);
    }
    if (!sendings_begin(sendings, output->unlocked))
        return false;
    sending_fill(&output->unlocked->sending, output->iface->wire, fifo_front(&output->data.packets),
                 count);
    output->unlocked->begun_at = output->core->now;
    return true;
}

static void serve(void *context)
{
    struct output *output = context;
    collect(output, true);
    output->wire_full = false;
    if (likely(is_straight(output))) {
        send_straight(output, &output->control);
        send_straight(output, &output->data);
        return;
    }
    do
        send_landed(output);
    while (!output->wire_full && launch_due(output));
}

static nanos_t deadline_of(struct output *output)
{
    if (output->wire_full)
        return NEVER;
    nanos_t start = link_next_start(&output->link, next_queue(output));
    return MIN(start, link_next_landing(&output->link));
}

static uint64_t queued_in(const struct output *output)
{
    return queue_depth(&output->control) + queue_depth(&output->data) + output->link.flight.count;
}

static void wake_waiters(struct output *output)
{
    if (queue_room(&output->data) < MIN(BATCH_MAX, (output->data.limit + 1) / 2))
        return;
    VECTOR_FOREACH (task, &output->waiters)
        task_schedule(*task);
    output->waiters.count = 0;
}

static void leave_list_if_idle(struct output *output)
{
    if (output->busy && !queued_in(output) && !output->owes_wake_up) {
        LIST_REMOVE(output, busy_link);
        output->busy = false;
    }
}

nanos_t outputs_run(struct core *core, struct sendings *sendings)
{
    nanos_t deadline = NEVER;
    for (struct output *output = LIST_FIRST(&core->busy_outputs), *next; output; output = next) {
        next = LIST_NEXT(output, busy_link);
        /* The thread that sends without the lock comes back here afterwards. */
        if (!collect(output, false) || (sendings && begin_unlocked(output, sendings)))
            continue;
        serve(output);
        wake_waiters(output);
        leave_list_if_idle(output);
        if (output->busy) {
            nanos_t due = deadline_of(output);
            deadline = MIN(deadline, due);
        }
    }
    return deadline;
}

bool outputs_owe_wake_ups(const struct core *core)
{
    const struct output *output;
    LIST_FOREACH (output, &core->busy_outputs, busy_link)
        if (output->owes_wake_up)
            return true;
    return false;
}

void outputs_wake_peers(struct core *core)
{
    for (struct output *output = LIST_FIRST(&core->busy_outputs), *next; output; output = next) {
        next = LIST_NEXT(output, busy_link);
        if (output->owes_wake_up)
            vpl_note_sleeper(output->iface->wire, &core->sleepers);
        output->owes_wake_up = false;
        leave_list_if_idle(output);
    }
}

uint64_t outputs_queued(const struct core *core)
{
    uint64_t queued = 0;
    const struct output *output;
    LIST_FOREACH (output, &core->busy_outputs, busy_link)
        queued += queued_in(output);
    return queued;
}

void output_enqueue(struct output *output, gpacket_t *const *packets, unsigned count)
{
    struct core *core = output->core;
    if (unlikely(core->dry_run)) {
        for (unsigned i = 0; i < count; i++)
            link_dry_run(output->iface, packets[i]);
        return;
    }
    if (!output->busy) {
        LIST_INSERT_HEAD(&core->busy_outputs, output, busy_link);
        output->busy = true;
    } else if (pacer_limits(&output->link.pacer) && !output->wire_full) {
        /* Arrivals must find the queue as it is now, not as it was at the last wake-up. */
        serve(output);
    }
    struct queue *queue = packets[0]->frame.control ? &output->control : &output->data;
    queue_put(queue, packets, count);
    /* One batch is left waiting, for a poll thread to send without the lock. */
    if (queue_depth(queue) > BATCH_MAX + being_sent(output) && !output->wire_full)
        serve(output);
    core->has_work = true;
}

unsigned core_output_room(const struct iface *iface)
{
    return queue_room(&iface_physical(iface)->output->data);
}

void core_await_room(struct iface *iface, struct task *task)
{
    struct output *output = iface_physical(iface)->output;
    VECTOR_FOREACH (waiter, &output->waiters)
        if (*waiter == task)
            return;
    VECTOR_PUSH(&output->waiters, task);
    wake_waiters(output);
}

void core_cancel_await(struct core *core, struct task *task)
{
    GNET_FOREACH (iface, core->node) {
        struct output *output = iface->output;
        for (size_t i = output->waiters.count; i-- > 0;)
            if (output->waiters.items[i] == task)
                VECTOR_REMOVE(&output->waiters, i);
    }
}

void output_reseed(struct output *output)
{
    uint64_t seed = output->iface->config.impairment.seed;
    if (!seed)
        seed = random_next(&output->core->node->random);
    link_seed(&output->link, seed);
    output->data.random.state = seed;
}

void output_configure(struct output *output)
{
    struct core *core = output->core;
    const struct iface *iface = output->iface;
    const struct impairment *impairment = &iface->config.impairment;

    if (impairment->seed != output->link.impairment.seed)
        output_reseed(output);
    link_configure(&output->link, impairment, core->now);
    queue_configure(&output->data, impairment->limit ? impairment->limit : OUTPUT_LIMIT_DEFAULT,
                    impairment->discipline);
    output->data.mtu = iface->config.mtu;
    output->whole_frames =
        link_acts_on_frames(&output->link) || !iface->wire || !vpl_carries_offload(iface->wire);
    core->has_work = true;
}

void output_abandon(struct output *output, enum drop_reason reason)
{
    collect(output, true);
    queue_drop_all(&output->control, reason);
    queue_drop_all(&output->data, reason);
    while (output->link.flight.count) {
        gpacket_t *packet = *fifo_front(&output->link.flight);
        link_advance(&output->link, 1);
        core_drop(output->core, packet, reason);
    }
    output->link.pacer.free_at = output->core->now;
    output->wire_full = output->owes_wake_up = false;
    wake_waiters(output);
    leave_list_if_idle(output);
}

static void init_queue(struct output *output, struct queue *queue, uint32_t limit)
{
    queue_init(queue, output->core->queue_context, limit);
    queue->full_reason = DROP_OUTPUT_QUEUE_FULL;
    queue->serve = serve;
    queue->owner = output;
}

struct output *output_new(struct iface *iface)
{
    struct output *output = NEW(struct output);
    output->iface = iface;
    output->core = iface->node->core;
    init_queue(output, &output->control, CONTROL_QUEUE_SIZE);
    init_queue(output, &output->data, OUTPUT_LIMIT_DEFAULT);
    output_reseed(output);
    output_configure(output);
    return output;
}

void output_free(struct output *output)
{
    output_abandon(output, DROP_INTERFACE_DOWN);
    queue_destroy(&output->control);
    queue_destroy(&output->data);
    free(output->link.flight.slots);
    free(output->waiters.items);
    if (output->unlocked)
        pthread_mutex_destroy(&output->unlocked->copying);
    free(output->unlocked);
    free(output);
}
