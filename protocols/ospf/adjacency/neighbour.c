/* The neighbour state machine (10.3). */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"

const char *ospf_neighbour_state_name(enum ospf_neighbour_state state)
{
    static const char *const names[] = {"Down",     "Init",    "2-Way", "ExStart",
                                        "Exchange", "Loading", "Full"};
    return names[state];
}

struct ospf_neighbour *ospf_neighbour_find(const struct ospf_interface *interface, ip4_t id,
                                           ip4_t address)
{
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (interface->is.p2p ? neighbour->id == id : neighbour->address == address)
            return neighbour;
    return NULL;
}

bool ospf_is_exchanging(const struct ospf *ospf)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            if (neighbour->state == NEIGHBOUR_EXCHANGE || neighbour->state == NEIGHBOUR_LOADING)
                return true;
    return false;
}

static void clear_lists(struct ospf_neighbour *neighbour)
{
    slot_set_clear(&neighbour->summary_list);
    slot_set_clear(&neighbour->retransmission_list);
    free(neighbour->request_list.items);
    memset(&neighbour->request_list, 0, sizeof neighbour->request_list);
    neighbour->requests_asked = 0;
    free(neighbour->last_sent.start);
    neighbour->last_sent = (struct writer){0};
    neighbour->description_retry = neighbour->request_retry = neighbour->update_retry = NO_RETRY;
}

static void announce(const struct ospf_neighbour *neighbour, enum ospf_neighbour_state before,
                     const char *reason)
{
    struct ospf *ospf = neighbour->interface->ospf;
    struct word what = word_printf("ospf %s", IP4_TEXT(neighbour->id));
    struct event event = {.key = neighbour->interface->iface->name,
                          .what = what.text,
                          .old_value = ospf_neighbour_state_name(before),
                          .new_value = ospf_neighbour_state_name(neighbour->state)};
    bool matters = before == NEIGHBOUR_FULL || neighbour->state == NEIGHBOUR_FULL;
    if (matters && ospf->node->log.verbosity >= LOG_LEVEL_INFO &&
        log_limit_allows(&ospf->log_limit, neighbour->since))
        log_info(&ospf->node->log, "%s on %s is %s: %s", event.what, event.key, event.new_value,
                 reason);
    chain_publish(&ospf->node->events[TOPIC_ADJACENCY], &event);
}

static void became_full(struct ospf_neighbour *neighbour)
{
    struct ospf_interface *interface = neighbour->interface;
    neighbour->obstacle = (struct obstacle){0};
    /* The only neighbour has heard us, so the last hello need not be repeated. */
    if (interface->is.p2p && !interface->hello_due) {
        interface->hello_gap = interface->is.hello * SECOND;
        timer_start(&interface->hello_timer, interface->hello_gap / 2);
    }
}

void ospf_neighbour_set_state(struct ospf_neighbour *neighbour, enum ospf_neighbour_state state,
                              const char *reason)
{
    struct ospf *ospf = neighbour->interface->ospf;
    enum ospf_neighbour_state before = neighbour->state;
    if (state <= NEIGHBOUR_EXSTART)
        clear_lists(neighbour);
    if (state == before)
        return;
    neighbour->state = state;
    neighbour->since = ospf_now(ospf);
    ospf->counters.neighbor_changes++;
    ospf->changes++;

    if ((before >= NEIGHBOUR_TWO_WAY) != (state >= NEIGHBOUR_TWO_WAY)) {
        neighbour->obstacle = (struct obstacle){0};
        ospf_interface_neighbour_changed(neighbour->interface);
    }
    if (state == NEIGHBOUR_FULL)
        became_full(neighbour);
    if (before == NEIGHBOUR_FULL || state == NEIGHBOUR_FULL) {
        enum change change = state == NEIGHBOUR_FULL ? CHANGE_GROWTH : CHANGE_LOSS;
        ospf_request_origination(ospf, change);
        ospf_request_calculation(ospf, change);
    }
    announce(neighbour, before, reason);
}

static void inactive(void *neighbour)
{
    ospf_neighbour_kill(neighbour, "no hello came within the dead interval");
}

struct ospf_neighbour *ospf_neighbour_new(struct ospf_interface *interface, ip4_t id, ip4_t address)
{
    struct node *node = interface->ospf->node;
    struct ospf_neighbour *neighbour = NEW(struct ospf_neighbour);
    *neighbour = (struct ospf_neighbour){.interface = interface,
                                         .id = id,
                                         .address = address,
                                         .dd_sequence = random_below(&node->random, INT32_MAX)};
    timer_init(&neighbour->inactivity_timer, node->timers, inactive, neighbour);
    TAILQ_INSERT_TAIL(&interface->neighbours, neighbour, link);
    interface->neighbour_count++;
    interface->ospf->id_known = true;
    ospf_neighbour_set_state(neighbour, NEIGHBOUR_INIT, "a hello came");
    ospf_hello_soon(interface);
    return neighbour;
}

void ospf_neighbour_kill(struct ospf_neighbour *neighbour, const char *reason)
{
    struct ospf_interface *interface = neighbour->interface;
    ospf_neighbour_set_state(neighbour, NEIGHBOUR_DOWN, reason);
    timer_cancel(&neighbour->inactivity_timer);
    TAILQ_REMOVE(&interface->neighbours, neighbour, link);
    interface->neighbour_count--;
    free(neighbour);
}

/* Section 10.4. */
static bool should_be_adjacent(const struct ospf_neighbour *neighbour)
{
    const struct ospf_interface *interface = neighbour->interface;
    return interface->is.p2p || interface->state >= INTERFACE_BACKUP ||
           neighbour->address == interface->dr || neighbour->address == interface->bdr;
}

void ospf_neighbour_reconsider(struct ospf_neighbour *neighbour, const char *reason)
{
    if (!should_be_adjacent(neighbour))
        ospf_neighbour_set_state(neighbour, NEIGHBOUR_TWO_WAY, reason);
    else if (neighbour->state < NEIGHBOUR_EXSTART)
        ospf_exchange_start(neighbour, reason);
}
