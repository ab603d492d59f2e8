/* The life of an adjacency, and the election of a LAN's designated router (ISO 10589, 8.4.5). */
#include "protocols/isis/instance.h"

/* Long enough for `isis show neighbors` to say what has just been lost. */
#define DOWN_RETENTION (5 * SECOND)

static void timer_expired(void *context)
{
    struct adjacency *adjacency = context;
    if (adjacency->state == ADJACENCY_DOWN)
        adjacency_delete(adjacency, NULL);
    else
        adjacency_set_state(adjacency, ADJACENCY_DOWN, "its hold time ran out");
}

struct adjacency *adjacency_new(struct circuit *circuit, isis_id_t system, struct mac mac)
{
    struct isis *isis = circuit->isis;
    struct adjacency *adjacency = NEW(struct adjacency);
    adjacency->circuit = circuit;
    adjacency->system = system;
    adjacency->mac = mac;
    adjacency->state = ADJACENCY_DOWN;
    adjacency->since = isis_now(isis);
    timer_init(&adjacency->timer, isis->node->timers, timer_expired, adjacency);
    timer_start(&adjacency->timer, DOWN_RETENTION);
    TAILQ_INSERT_TAIL(&circuit->adjacencies, adjacency, link);
    circuit->adjacency_count++;
    isis->id_announced = true;
    return adjacency;
}

struct adjacency *adjacency_find(const struct circuit *circuit, struct mac mac)
{
    struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
        if (circuit->type == CIRCUIT_P2P || mac_equal(adjacency->mac, mac))
            break;
    return adjacency;
}

void adjacency_delete(struct adjacency *adjacency, const char *reason)
{
    struct circuit *circuit = adjacency->circuit;
    adjacency_set_state(adjacency, ADJACENCY_DOWN, reason);
    timer_cancel(&adjacency->timer);
    TAILQ_REMOVE(&circuit->adjacencies, adjacency, link);
    circuit->adjacency_count--;
    free(adjacency);
}

static void announce(const struct adjacency *adjacency, enum adjacency_state before,
                     const char *reason)
{
    struct isis *isis = adjacency->circuit->isis;
    struct word what = word_printf("isis %s", ID_TEXT(adjacency->system, SYSTEM_ID));
    struct event event = {.key = adjacency->circuit->iface->name,
                          .what = what.text,
                          .old_value = adjacency_state_name(before),
                          .new_value = adjacency_state_name(adjacency->state)};
    if (isis->node->log.verbosity >= LOG_LEVEL_INFO &&
        log_limit_allows(&isis->log_limit, adjacency->since))
        log_info(&isis->node->log, "%s on %s is %s: %s", event.what, event.key, event.new_value,
                 reason);
    chain_publish(&isis->node->events[TOPIC_ADJACENCY], &event);
}

static void came_up(struct circuit *circuit)
{
    circuit->up_count++;
    circuit->isis->adjacencies_up++;
    circuit->last_refusal = ACCEPTED;
    elect_dis(circuit);
    flood_synchronise(circuit);
    origination_request(circuit->isis, CHANGE_GROWTH);
    decision_request(circuit->isis, CHANGE_GROWTH);
}

static void went_down(struct circuit *circuit)
{
    circuit->up_count--;
    circuit->isis->adjacencies_up--;
    input_forget_hellos(circuit->isis);
    elect_dis(circuit);
    if (!circuit->up_count)
        flood_stop(circuit);
    origination_request(circuit->isis, CHANGE_LOSS);
    decision_request(circuit->isis, CHANGE_LOSS);
}

void adjacency_set_state(struct adjacency *adjacency, enum adjacency_state state,
                         const char *reason)
{
    struct circuit *circuit = adjacency->circuit;
    enum adjacency_state before = adjacency->state;
    if (state == before)
        return;
    adjacency->state = state;
    adjacency->since = isis_now(circuit->isis);
    circuit->isis->counters.adjacency_changes++;
    if (state == ADJACENCY_DOWN)
        timer_start(&adjacency->timer, DOWN_RETENTION);

    hello_soon(circuit);
    if (state == ADJACENCY_UP)
        came_up(circuit);
    else if (before == ADJACENCY_UP)
        went_down(circuit);
    announce(adjacency, before, reason);
}

/* The highest priority wins, and then the highest MAC. */
static uint64_t rank(uint8_t priority, struct mac mac)
{
    uint8_t bytes[sizeof(uint64_t)] = {0, priority};
    mac_store(bytes + 2, mac);
    return load_be64(bytes);
}

static isis_id_t elected_lan_id(const struct circuit *circuit)
{
    if (circuit->type != CIRCUIT_LAN || !circuit->up_count)
        return 0;
    const struct adjacency *adjacency, *winner = NULL;
    uint64_t highest = rank(circuit->priority, circuit->iface->config.mac);
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link) {
        if (adjacency->state == ADJACENCY_UP &&
            rank(adjacency->priority, adjacency->mac) > highest) {
            highest = rank(adjacency->priority, adjacency->mac);
            winner = adjacency;
        }
    }
    if (!winner)
        return id_with_pseudonode(circuit->isis->system_id, circuit->pseudonode);
    bool has_named_lan =
        id_system(winner->lan_id) == winner->system && id_pseudonode(winner->lan_id);
    return has_named_lan ? winner->lan_id : 0;
}

/* The standard first waits two hello intervals to hear from everyone. We are answered at once. */
void elect_dis(struct circuit *circuit)
{
    isis_id_t before = circuit->lan_id;
    circuit->lan_id = elected_lan_id(circuit);
    if (circuit->lan_id == before)
        return;
    if (circuit_is_dis(circuit)) {
        hello_soon(circuit);
        flood_synchronise(circuit);
    }
    enum change change = before ? CHANGE_LOSS : CHANGE_GROWTH;
    origination_request(circuit->isis, change);
    decision_request(circuit->isis, change);
}
