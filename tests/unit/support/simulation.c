#include "tests/unit/support/simulation.h"

#include <stdio.h>

enum { SETTLE_STEPS_MAX = 10000000 };

static _Noreturn void give_up(const char *why)
{
    fprintf(stderr, "simulation: %s\n", why);
    abort();
}

static struct cable_condition condition_of(struct sim_cable *wire)
{
    const struct cable *cable = CONTAINER_OF(wire, struct cable, wire);
    return (struct cable_condition){cable->cut, cable->full, cable->watched};
}

static bool passes(struct sim_cable *wire, struct iface *from, const gpacket_t *packet)
{
    struct cable *cable = CONTAINER_OF(wire, struct cable, wire);
    struct sent_frame frame = {node_now(from->node), from, packet->frame.offload,
                               packet->data.length, packet->data.bytes};
    bool lost = cable->loses && cable->loses(cable->context, &frame);
    if (cable->watched) {
        frame.bytes = xmemdup(frame.bytes, frame.length);
        VECTOR_PUSH(&cable->frames, frame);
    }
    return !lost;
}

static size_t position_of(const struct simulation *sim, const struct node *node)
{
    for (size_t position = 0; position < sim->nodes.count; position++)
        if (sim->nodes.items[position] == node)
            return position;
    give_up("the node is not one of this simulation's");
}

static struct iface *add_iface(struct node *node, const char *name, const struct vpl_config *wire,
                               const char *address)
{
    struct error error;
    struct iface_config config = gnet_default_config(node, name);
    struct iface_address own = {.has_subnet = address && strchr(address, '/')};
    if (address && !prefix_parse(address, &own.prefix, &error))
        give_up(error.text);
    config.addresses = (struct address_list){&own, !address_is_unspecified(own.prefix.address)};
    struct iface *iface = gnet_add(node, name, wire, &config, &error);
    if (!iface)
        give_up(error.text);
    return iface;
}

struct iface *cable_plug(struct cable *cable, struct node *node, const char *address)
{
    unsigned number = 0;
    while (gnet_find(node, word_printf("eth%u", number).text))
        number++;
    struct simulation *sim = cable->simulation;
    struct cable_plug plug = {&cable->wire, sim->places.items[position_of(sim, node)],
                              cable->carries_offload};
    struct vpl_config wire = cable_wire(&plug);
    return add_iface(node, word_printf("eth%u", number).text, &wire, address);
}

struct iface *simulation_loopback(struct node *node, const char *address)
{
    return add_iface(node, "lo", &(struct vpl_config){.kind = VPL_NONE}, address);
}

struct iface *cable_iface(const struct cable *cable, size_t end)
{
    struct iface *iface = cable_end_iface(&cable->wire, end);
    if (!iface)
        give_up("the cable has no such end");
    return iface;
}

void cable_inject_offloaded(struct cable *cable, const void *bytes, size_t length,
                            struct offload offload)
{
    cable_deliver(&cable->wire, bytes, length, offload);
}

void cable_inject(struct cable *cable, const void *bytes, size_t length)
{
    cable_inject_offloaded(cable, bytes, length, (struct offload){0});
}

void cable_forget(struct cable *cable)
{
    VECTOR_FOREACH (frame, &cable->frames)
        free(frame->bytes);
    cable->frames.count = 0;
}

struct cable *simulation_cable(struct simulation *sim)
{
    static const struct cable_hooks hooks = {.condition = condition_of, .passes = passes};
    struct cable *cable = NEW(struct cable);
    cable->wire.hooks = &hooks;
    cable->simulation = sim;
    VECTOR_PUSH(&sim->cables, cable);
    return cable;
}

struct cable *simulation_join(struct simulation *sim, struct node *a, const char *address_a,
                              struct node *b, const char *address_b)
{
    struct cable *cable = simulation_cable(sim);
    cable_plug(cable, a, address_a);
    cable_plug(cable, b, address_b);
    return cable;
}

struct cable *simulation_probe(struct simulation *sim, struct node *node, const char *address)
{
    struct cable *cable = simulation_cable(sim);
    cable->watched = true;
    cable_plug(cable, node, address);
    return cable;
}

struct simulation *simulation_new(void)
{
    struct simulation *sim = NEW(struct simulation);
    simulator_init(&sim->simulator, SIMULATION_START);
    return sim;
}

struct node *simulation_node(struct simulation *sim, const char *name,
                             const struct module *const *modules)
{
    struct error error;
    struct sim_node *place = NEW(struct sim_node);
    if (!simulator_add(&sim->simulator, place, name, ".", modules, &error))
        give_up(error.text);
    VECTOR_PUSH(&sim->places, place);
    VECTOR_PUSH(&sim->nodes, place->node);
    return place->node;
}

bool node_counters_balance(struct node *node)
{
    struct core *core = node->core;
    core_lock(core);
    uint64_t in = core->counters.received + core->counters.originated;
    uint64_t out = core->counters.sent + core->counters.delivered + core_queued(core);
    for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++)
        out += core->counters.drops[reason];
    core_unlock(core);
    return in == out;
}

void simulation_remove(struct simulation *sim, struct node *node)
{
    if (!node_counters_balance(node))
        give_up("a node's counters do not account for every packet");
    size_t position = position_of(sim, node);
    struct sim_node *place = sim->places.items[position];
    VECTOR_REMOVE(&sim->nodes, position);
    VECTOR_REMOVE(&sim->places, position);
    simulator_remove(place);
    free(place);
}

void simulation_free(struct simulation *sim)
{
    while (sim->nodes.count)
        simulation_remove(sim, sim->nodes.items[sim->nodes.count - 1]);
    VECTOR_FOREACH (cable, &sim->cables) {
        cable_forget(*cable);
        free((*cable)->frames.items);
        free(*cable);
    }
    free(sim->cables.items);
    free(sim->nodes.items);
    free(sim->places.items);
    simulator_destroy(&sim->simulator);
    free(sim);
}

/* A test may have touched any node or cable, so all get a look. */
void simulation_settle(struct simulation *sim)
{
    VECTOR_FOREACH (place, &sim->places)
        simulator_wake(*place);
    VECTOR_FOREACH (cable, &sim->cables)
        cable_wake_ends(&(*cable)->wire);
    for (unsigned steps = 0; simulator_step(&sim->simulator); steps++)
        if (steps == SETTLE_STEPS_MAX)
            give_up("the nodes never come to rest");
}

void simulation_advance(struct simulation *sim, nanos_t duration)
{
    nanos_t end = sim->clock.now + duration;
    simulation_settle(sim);
    while (sim->clock.now < end) {
        simulator_jump(&sim->simulator, end);
        simulation_settle(sim);
    }
}
