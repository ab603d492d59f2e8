#include "packetcore/queueing/discipline.h"

#include "packetcore/classify/flow.h"
#include "packetcore/queueing/queue.h"

const char *const discipline_names[] = {DISCIPLINE_NAMES, NULL};

const struct discipline_settings discipline_defaults = {
    .red = {.min = 0.25, .max = 0.75, .max_probability = 0.1},
    .codel = {.target = 5 * MILLISECOND, .interval = 100 * MILLISECOND},
};

static void evict_oldest(struct queue *queue)
{
    queue_drop_at(queue, 0, DROP_QUEUE_DROP_FRONT);
}

static void evict_any(struct queue *queue)
{
    queue_drop_at(queue, random_below(&queue->random, queue_depth(queue)), DROP_QUEUE_DROP_RANDOM);
}

const struct discipline disciplines[DISCIPLINE_COUNT] = {
    [DISCIPLINE_TAILDROP] = {"when full, drops the packet that arrives"},
    [DISCIPLINE_DROPFRONT] = {"when full, drops the oldest packet", .evict = evict_oldest},
    [DISCIPLINE_DROPONFULL] = {"when full, drops a random packet", .evict = evict_any},
    [DISCIPLINE_RED] = {"drops early as the average depth grows", .admit = red_admit},
    [DISCIPLINE_CODEL] = {"drops while the wait stays above a target", .depart = codel_depart},
};

bool ecn_mark(struct queue *queue, gpacket_t *packet)
{
    if (!flow_takes_marks(packet))
        return false;
    flow_mark_congestion(packet);
    queue->stats.marked++;
    return true;
}
