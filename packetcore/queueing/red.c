/*
 * Random Early Detection (Floyd and Jacobson, 1993), counting packets. Between two thresholds of
 * the average depth, arrivals are dropped, or marked, with a probability that rises in a straight
 * line; above the upper one all are dropped.
 */
#include <math.h>

#include "packetcore/queueing/queue.h"

#define AVERAGE_WEIGHT 0.002

static void update_average(struct queue *queue)
{
    struct red_state *red = &queue->red;
    if (queue_depth(queue)) {
        red->average += AVERAGE_WEIGHT * (queue_depth(queue) - red->average);
        return;
    }
    /* An idle queue is taken to have been found empty by each packet that could have passed. */
    nanos_t idle = queue_now(queue) - MAX(queue->last_departure, red->decayed_at);
    if (queue->service_time)
        red->average *= pow(1 - AVERAGE_WEIGHT, (double)idle / (double)queue->service_time);
    else
        red->average = 0;
    red->decayed_at = queue_now(queue);
}

enum drop_reason red_admit(struct queue *queue, gpacket_t *packet)
{
    const struct red_settings *settings = &queue->context->settings->red;
    struct red_state *red = &queue->red;
    update_average(queue);

    double fullness = red->average / queue->limit;
    if (fullness < settings->min || fullness >= settings->max) {
        red->passed = 0;
        return fullness < settings->min ? DROP_NONE : DROP_QUEUE_RED;
    }

    /* The chance is base / (1 - passed * base), which spaces the signals evenly. */
    double base =
        settings->max_probability * (fullness - settings->min) / (settings->max - settings->min);
    if (random_fraction(&queue->random) * (1 - red->passed * base) >= base) {
        red->passed++;
        return DROP_NONE;
    }
    red->passed = 0;
    return settings->ecn && ecn_mark(queue, packet) ? DROP_NONE : DROP_QUEUE_RED;
}
