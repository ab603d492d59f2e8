/* A neighbour is a router whose last response is younger than the route timeout. */
#include "protocols/routing/dv/private.h"

static void announce(const struct dv_neighbour *neighbour, bool up)
{
    struct node *node = neighbour->dv->node;
    struct word what = word_printf("rip %s", IP4_TEXT(neighbour->address));
    log_info(&node->log, "%s on %s is %s", what.text, neighbour->iface->name, up ? "up" : "down");
    struct event event = {
        .key = neighbour->iface->name,
        .what = what.text,
        .old_value = up ? "Down" : "Up",
        .new_value = up ? "Up" : "Down",
    };
    chain_publish(&node->events[TOPIC_ADJACENCY], &event);
}

void dv_delete_neighbour(struct dv_neighbour *neighbour)
{
    struct dv *dv = neighbour->dv;
    dv_unlearn_all(dv, neighbour);
    timer_cancel(&neighbour->silence);
    TAILQ_REMOVE(&dv->neighbours, neighbour, link);
    dv->neighbour_count--;
    announce(neighbour, false);
    free(neighbour);
}

static void fell_silent(void *context)
{
    struct dv_neighbour *neighbour = context;
    neighbour->dv->counters.timeouts += neighbour->offers;
    dv_delete_neighbour(neighbour);
}

void dv_restart_silence_timer(struct dv_neighbour *neighbour)
{
    timer_start_at(&neighbour->silence, neighbour->heard + neighbour->dv->timers.timeout);
}

/* NULL if there is no room for another. */
static struct dv_neighbour *find_or_add(struct dv *dv, const struct dv_peer *peer)
{
    struct dv_neighbour *neighbour;
    TAILQ_FOREACH (neighbour, &dv->neighbours, link)
        if (neighbour->iface == peer->iface && neighbour->address == peer->address)
            return neighbour;

    if (dv->neighbour_count >= DV_NEIGHBOURS_MAX) {
        dv_report_limit(dv, "neighbours", DV_NEIGHBOURS_MAX);
        return NULL;
    }
    neighbour = NEW(struct dv_neighbour);
    neighbour->dv = dv;
    neighbour->iface = peer->iface;
    neighbour->address = peer->address;
    timer_init(&neighbour->silence, dv->node->timers, fell_silent, neighbour);
    TAILQ_INSERT_TAIL(&dv->neighbours, neighbour, link);
    dv->neighbour_count++;
    announce(neighbour, true);
    return neighbour;
}

void dv_hear_response(struct dv *dv, const struct dv_peer *from, const struct dv_entry *entries,
                      size_t count)
{
    struct dv_neighbour *neighbour = find_or_add(dv, from);
    if (!neighbour)
        return;
    neighbour->heard = node_now(dv->node);
    neighbour->responses++;
    dv_restart_silence_timer(neighbour);
    for (size_t i = 0; i < count; i++)
        dv_learn(dv, neighbour, &entries[i]);
}
