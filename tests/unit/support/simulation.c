#include "tests/unit/support/simulation.h"

#include <stdio.h>

#include "vpl/driver.h"

enum { SETTLE_ROUNDS_MAX = 1000000 };

struct cable_end {
    struct vpl wire;
    struct cable *cable;
    struct iface *iface;
    struct pool pool;
    struct packet_list arriving;
    bool flapped; /* its peer went away, and may be back already */
};

static _Noreturn void give_up(const char *why)
{
    fprintf(stderr, "simulation: %s\n", why);
    abort();
}

static struct cable_end *end_of(struct vpl *wire)
{
    return CONTAINER_OF(wire, struct cable_end, wire);
}

static bool has_peer(const struct cable_end *end)
{
    VECTOR_FOREACH (other, &end->cable->ends)
        if (*other != end && (*other)->wire.resumed)
            return true;
    return end->cable->watched && end->cable->ends.count == 1;
}

static void carry(struct cable *cable, const struct cable_end *sender,
                  const struct sent_frame *frame)
{
    VECTOR_FOREACH (each, &cable->ends) {
        struct cable_end *end = *each;
        if (end == sender || !end->wire.resumed || cable->cut)
            continue;
        gpacket_t *packet = pool_take(&end->pool, frame->length);
        memcpy(packet->data.bytes, frame->bytes, frame->length);
        packet->frame.offload = frame->offload;
        packet_list_push(&end->arriving, packet);
    }
}

static unsigned end_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                         enum drop_reason *outcomes)
{
    (void)outcomes;
    struct cable_end *end = end_of(wire);
    struct cable *cable = end->cable;
    if (cable->full)
        return 0;
    for (unsigned i = 0; i < count; i++) {
        struct sent_frame frame = {cable->simulation->clock.now, end->iface,
                                   packets[i]->frame.offload, packets[i]->data.length,
                                   packets[i]->data.bytes};
        if (!cable->loses || !cable->loses(cable->context, &frame))
            carry(cable, end, &frame);
        if (cable->watched) {
            frame.bytes = xmemdup(frame.bytes, frame.length);
            VECTOR_PUSH(&cable->frames, frame);
        }
    }
    return count;
}

static void end_resume(struct vpl *wire)
{
    struct cable_end *end = end_of(wire);
    vpl_set_carrier(wire, !end->cable->cut && !end->flapped && has_peer(end));
    end->flapped = false;
}

static void end_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    (void)wait;
    struct cable_end *end = end_of(wire);
    end_resume(wire);
    while (end->arriving.count && !batch_is_full(&input->batch)) {
        gpacket_t *packet = packet_list_pop(&end->arriving);
        batch_add(&input->batch, pool_copy(pool, packet));
        pool_release(&end->pool, packet);
    }
}

static void end_pause(struct vpl *wire)
{
    struct cable_end *end = end_of(wire);
    while (end->arriving.count)
        pool_release(&end->pool, packet_list_pop(&end->arriving));
    end->flapped = false;
    VECTOR_FOREACH (other, &end->cable->ends)
        if (*other != end && end->cable->ends.count == 2 && vpl_carrier(&(*other)->wire))
            (*other)->flapped = true;
}

static bool end_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    (void)error;
    struct cable_end *end = end_of(wire);
    end->cable = *(struct cable *const *)config->driver_config;
    VECTOR_PUSH(&end->cable->ends, end);
    return true;
}

static void end_close(struct vpl *wire)
{
    struct cable_end *end = end_of(wire);
    size_t position = 0;
    while (end->cable->ends.items[position] != end)
        position++;
    VECTOR_REMOVE(&end->cable->ends, position);
    pool_drain(&end->pool);
}

#define CABLE_DRIVER(offload)                                                            \
    {                                                                                    \
        .name = "cable", .size = sizeof(struct cable_end), .carries_offload = (offload), \
        .open = end_open, .receive = end_receive, .send = end_send, .close = end_close,  \
        .resume = end_resume, .pause = end_pause,                                        \
    }

static const struct vpl_driver cable_drivers[] = {CABLE_DRIVER(false), CABLE_DRIVER(true)};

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
    struct vpl_config wire = {.kind = VPL_RING,
                              .driver = &cable_drivers[cable->carries_offload],
                              .driver_config = &cable};
    struct iface *iface = add_iface(node, word_printf("eth%u", number).text, &wire, address);
    end_of(iface->wire)->iface = iface;
    return iface;
}

struct iface *simulation_loopback(struct node *node, const char *address)
{
    return add_iface(node, "lo", &(struct vpl_config){.kind = VPL_NONE}, address);
}

struct iface *cable_iface(const struct cable *cable, size_t end)
{
    if (end >= cable->ends.count)
        give_up("the cable has no such end");
    return cable->ends.items[end]->iface;
}

void cable_inject_offloaded(struct cable *cable, const void *bytes, size_t length,
                            struct offload offload)
{
    carry(cable, NULL,
          &(struct sent_frame){.offload = offload, .length = length, .bytes = (uint8_t *)bytes});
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
    struct cable *cable = NEW(struct cable);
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
    sim->clock.now = SIMULATION_START;
    return sim;
}

struct node *simulation_node(struct simulation *sim, const char *name,
                             const struct module *const *modules)
{
    struct error error;
    struct node *node = node_new(name, ".", &sim->clock, modules, &error);
    if (!node)
        give_up(error.text);
    VECTOR_PUSH(&sim->nodes, node);
    return node;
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
    size_t position = 0;
    while (sim->nodes.items[position] != node)
        position++;
    VECTOR_REMOVE(&sim->nodes, position);
    node_free(node);
}

void simulation_free(struct simulation *sim)
{
    while (sim->nodes.count)
        simulation_remove(sim, sim->nodes.items[sim->nodes.count - 1]);
    VECTOR_FOREACH (cable, &sim->cables) {
        cable_forget(*cable);
        free((*cable)->frames.items);
        free((*cable)->ends.items);
        free(*cable);
    }
    free(sim->cables.items);
    free(sim->nodes.items);
    free(sim);
}

/* A task that pulls a cable leaves no trace in its own round, so it takes two quiet ones. */
void simulation_settle(struct simulation *sim)
{
    for (unsigned round = 0, quiet = 0; quiet < 2; round++) {
        if (round == SETTLE_ROUNDS_MAX)
            give_up("the nodes never come to rest");
        quiet++;
        VECTOR_FOREACH (node, &sim->nodes)
            if (node_step(*node))
                quiet = 0;
    }
}

void simulation_advance(struct simulation *sim, nanos_t duration)
{
    nanos_t end = sim->clock.now + duration;
    simulation_settle(sim);
    while (sim->clock.now < end) {
        nanos_t next = end;
        VECTOR_FOREACH (node, &sim->nodes) {
            nanos_t deadline = node_next_deadline(*node);
            next = MIN(next, deadline);
        }
        sim->clock.now = MAX(next, sim->clock.now + 1);
        simulation_settle(sim);
    }
}
