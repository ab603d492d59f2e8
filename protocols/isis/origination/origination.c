/*
 * This router's own LSPs (ISO 10589, 7.3.4 to 7.3.8). Whatever has changed, all of them are built
 * afresh: those that differ from the database's are issued, and those left over are purged.
 */
#include "protocols/isis/instance.h"
#include "protocols/isis/origination/fragments.h"

enum { HOSTNAME_MAX = 64 }; /* so that it fits the smallest LSP */

struct builder {
    struct isis *isis;
    isis_id_t id; /* of the fragment being filled */
    size_t size;
    struct protocols protocols;
    struct writer writer;
    reach_list_t wanted; /* the entries of the LSP being built */
    uint8_t bytes[LSP_SIZE_MAX];
};

bool origination_is_overloaded(const struct isis *isis)
{
    return isis->config.overload || timer_running(&isis->overflow_timer);
}

static uint8_t fragment_flags(const struct builder *builder)
{
    bool is_first = builder->id == builder->isis->system_id;
    return LSP_LEVEL_2 | (is_first && origination_is_overloaded(builder->isis) ? LSP_OVERLOAD : 0);
}

static uint32_t highest_sequence(const struct lsp *lsp)
{
    return lsp ? MAX(lsp->sequence, lsp->newer_sequence) : 0;
}

static void begin_fragment(struct builder *builder, isis_id_t id)
{
    struct isis *isis = builder->isis;
    builder->id = id;
    builder->writer = writer_of(builder->bytes, builder->size);
    struct pdu pdu = {.type = PDU_LSP,
                      .lsp = {.id = id,
                              .sequence = highest_sequence(lsdb_find(&isis->lsdb, id)) + 1,
                              .lifetime = (uint16_t)(isis->config.lifetime / SECOND)},
                      .lsp_flags = fragment_flags(builder)};
    pdu_begin(&builder->writer, &pdu);
}

static bool is_current(const struct builder *builder, const struct lsp *lsp)
{
    return lsp && !lsp->purged && !lsp->newer_sequence && !builder->isis->refresh_due &&
           lsp->flags == fragment_flags(builder) && lsp->length == builder->writer.length &&
           memcmp(lsp->bytes + LSP_HEADER_LENGTH, builder->bytes + LSP_HEADER_LENGTH,
                  lsp->length - LSP_HEADER_LENGTH) == 0;
}

static void end_fragment(struct builder *builder)
{
    struct isis *isis = builder->isis;
    const struct lsp *stored = lsdb_find(&isis->lsdb, builder->id);
    if (!is_current(builder, stored)) {
        /* Out of numbers: it is purged, and starts at 1 when the purge has been forgotten. */
        if (highest_sequence(stored) == UINT32_MAX)
            return;
        update_issue(isis, &builder->writer);
        isis->counters.lsps_originated++;
    }
    lsdb_find(&isis->lsdb, builder->id)->marked = true;
}

static void write_identity(struct builder *builder)
{
    const struct isis *isis = builder->isis;
    identity_write(&builder->writer, &isis->config.area, builder->protocols,
                   gnet_router_id(isis->node));
    tlv_write(&builder->writer, TLV_HOSTNAME, isis->node->name,
              strnlen(isis->node->name, HOSTNAME_MAX));
}

/* Turns the wanted entries into a node's LSP. A later fragment that has none is left to be purged.
 */
static void build_fragments(struct builder *builder, isis_id_t node)
{
    struct isis *isis = builder->isis;
    struct fragment_plan plan =
        fragments_plan(isis->repack_due ? NULL : &isis->lsdb, node, &builder->wanted);
    for (unsigned number = 0; number <= FRAGMENT_MAX; number++) {
        begin_fragment(builder, node + number);
        if (builder->id == isis->system_id)
            write_identity(builder);
        fragments_fill(&plan, number, &builder->writer);
        if (number == 0 || builder->writer.length > LSP_HEADER_LENGTH)
            end_fragment(builder);
        if (fragments_are_done(&plan))
            break;
    }
    if (!fragments_are_done(&plan) && log_limit_allows(&isis->log_limit, isis_now(isis)))
        log_warning(&isis->node->log,
                    "isis: 256 fragments of %zu bytes cannot hold all links and prefixes",
                    builder->size);
    fragments_free(&plan);
    builder->wanted.count = 0;
}

static void add_neighbour(struct builder *builder, isis_id_t neighbour, uint32_t metric)
{
    VECTOR_PUSH(&builder->wanted, (struct reach){.neighbour = neighbour, .metric = metric});
}

static void add_prefix(struct builder *builder, struct prefix prefix, uint32_t metric)
{
    if (prefix_is_routable(prefix) &&
        (prefix.address.family == FAMILY_IP4 || builder->protocols.ip6))
        VECTOR_PUSH(&builder->wanted,
                    (struct reach){.is_prefix = true, .prefix = prefix, .metric = metric});
}

static void add_link(struct builder *builder, const struct circuit *circuit)
{
    uint32_t metric = circuit_metric(circuit);
    if (circuit->lan_id)
        add_neighbour(builder, circuit->lan_id, metric);
    else if (circuit->type == CIRCUIT_P2P && circuit->up_count)
        add_neighbour(builder, TAILQ_FIRST(&circuit->adjacencies)->system, metric);
}

static void add_subnets(struct builder *builder, const struct iface *iface, enum family family)
{
    if (!iface->running)
        return;
    IFACE_FOREACH_ADDRESS (own, iface, family) {
        if (iface_address_is_automatic(own))
            continue;
        if (iface_is_loopback(iface))
            add_prefix(builder, host_prefix(own->prefix.address), 0);
        else if (iface_is_first_in_subnet(iface, own))
            add_prefix(builder, prefix_network(own->prefix), iface->config.metric);
    }
}

static void build_router(struct builder *builder)
{
    struct isis *isis = builder->isis;
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        add_link(builder, circuit);
    for (enum family family = FAMILY_IP4; family <= FAMILY_IP6; family++)
        TAILQ_FOREACH (circuit, &isis->circuits, link)
            add_subnets(builder, circuit->iface, family);
    if (isis->config.default_route)
        add_prefix(builder, (struct prefix){.address.family = FAMILY_IP4}, 0);
    if (isis->config.default_route6)
        add_prefix(builder, (struct prefix){.address.family = FAMILY_IP6}, 0);
    for (const struct external *each = isis->externals; each; each = each->hh.next)
        add_prefix(builder, each->prefix, each->metric);
    build_fragments(builder, isis->system_id);
}

static void build_pseudonode(struct builder *builder, const struct circuit *circuit)
{
    add_neighbour(builder, builder->isis->system_id, 0);
    const struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link)
        if (adjacency->state == ADJACENCY_UP)
            add_neighbour(builder, adjacency->system, 0);
    build_fragments(builder, circuit->lan_id);
}

static void purge_unmarked(struct isis *isis)
{
    isis_id_t last = id_with_pseudonode(isis->system_id, PSEUDONODE_MAX) | FRAGMENT_MAX;
    size_t position = lsdb_position(&isis->lsdb, isis->system_id);
    for (struct lsp *lsp; (lsp = lsdb_at(&isis->lsdb, position, last)); position++) {
        if (lsp->marked)
            lsp->marked = false;
        else if (!lsp->purged || lsp->newer_sequence)
            update_purge(isis, lsp->id, highest_sequence(lsp));
    }
}

static size_t fragment_size(const struct isis *isis)
{
    size_t size = (size_t)isis->config.lsp_size;
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        if (circuit->type != CIRCUIT_PASSIVE)
            size = MIN(size, circuit_pdu_size(circuit));
    return MAX(size, LSP_SIZE_MIN);
}

static struct protocols router_protocols(const struct isis *isis)
{
    bool ip6 = false;
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        ip6 |= iface_primary(circuit->iface, FAMILY_IP6) != NULL;
    return (struct protocols){!ip6 || gnet_router_id(isis->node), ip6};
}

static bool expects_neighbours(const struct isis *isis)
{
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link) {
        const struct iface_config *config = &circuit->iface->config;
        bool is_linked = circuit->type == CIRCUIT_LAN ? circuit->lan_id : circuit->up_count;
        if (circuit->type != CIRCUIT_PASSIVE && config->up && !config->unplugged && !is_linked)
            return true;
    }
    return false;
}

static void originate(void *context)
{
    struct isis *isis = context;
    nanos_t now = isis_now(isis);
    nanos_t wait_until = isis->started + first_origination_wait(isis_delay_factor(isis));
    if (isis->awaits_neighbours && now < wait_until && expects_neighbours(isis)) {
        timer_start_at(&isis->origination_timer, wait_until);
        return;
    }
    isis->awaits_neighbours = false;

    uint64_t digest = isis->lsdb.digest;
    struct builder builder = {
        .isis = isis, .size = fragment_size(isis), .protocols = router_protocols(isis)};
    build_router(&builder);
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        if (circuit_is_dis(circuit))
            build_pseudonode(&builder, circuit);
    free(builder.wanted.items);
    purge_unmarked(isis);

    if (isis->lsdb.digest != digest)
        pace_spend(&isis->origination_pace, now);
    if (isis->refresh_due || !timer_running(&isis->refresh_timer))
        timer_start(&isis->refresh_timer, isis_jitter(isis, isis->config.refresh));
    isis->refresh_due = isis->repack_due = false;
}

void origination_request(struct isis *isis, enum change change)
{
    if (!isis->system_id)
        return;
    nanos_t wish = isis_now(isis) + (change == CHANGE_GROWTH ? GROWTH_DELAY : 0);
    timer_start_by(&isis->origination_timer, MAX(wish, pace_next(&isis->origination_pace)));
}

void origination_refresh(struct isis *isis)
{
    isis->refresh_due = true;
    origination_request(isis, CHANGE_GROWTH);
}

static void refresh(void *context)
{
    origination_refresh(context);
}

void origination_init(struct isis *isis)
{
    timer_init(&isis->origination_timer, isis->node->timers, originate, isis);
    timer_init(&isis->refresh_timer, isis->node->timers, refresh, isis);
    isis->origination_pace = ORIGINATION_PACE;
}
