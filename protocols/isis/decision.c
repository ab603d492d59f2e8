/*
 * The decision process (ISO 10589, 7.2): from the database, through SPF, to the RIB. IPv4 and IPv6
 * share the links and their metrics. SPF runs for each, to go round routers that lack a family.
 */
#include "protocols/isis/instance.h"
#include "protocols/isis/wire/reach.h"

#define SILENCE_ENDS_FLOODING (2 * SECOND)

/* Growth, if the old LSP's links and prefixes are all in the new one, in the same order. */
enum change decision_classify(const struct lsp *old, const struct pdu *pdu)
{
    bool was_live = old && !old->purged, is_live = pdu->lsp.lifetime != 0;
    if (!was_live || !is_live)
        return was_live ? CHANGE_LOSS : is_live ? CHANGE_GROWTH : CHANGE_NONE;
    struct protocols had = protocols_read(lsp_tlvs(old)), has = protocols_read(pdu->tlvs);
    if ((old->flags ^ pdu->lsp_flags) & LSP_OVERLOAD || had.ip4 != has.ip4 || had.ip6 != has.ip6)
        return CHANGE_LOSS;

    struct item_reader before = {.tlvs = lsp_tlvs(old)}, after = {.tlvs = pdu->tlvs};
    struct reach sought, found;
    enum change change = CHANGE_NONE;
    bool seeking = reach_read(&before, &sought);
    while (reach_read(&after, &found)) {
        if (seeking && reach_equal(&sought, &found))
            seeking = reach_read(&before, &sought);
        else
            change = CHANGE_GROWTH;
    }
    return seeking ? CHANGE_LOSS : change;
}

void decision_request(struct isis *isis, enum change change)
{
    if (change == CHANGE_NONE || isis->awaits_neighbours)
        return;
    isis->changed = isis_now(isis);
    timer_start_by(&isis->spf_timer,
                   spf_schedule_change(&isis->spf_schedule, &isis->config.spf, change,
                                       isis_delay_factor(isis), isis_now(isis)));
}

/* A node is there only while its fragment 0 is (7.2.5). */
static uint32_t vertex_of(const struct lsdb *lsdb, isis_id_t node)
{
    size_t position = lsdb_position(lsdb, node);
    const struct lsp *lsp = lsdb_at(lsdb, position, node);
    return lsp && !lsp->purged ? (uint32_t)position : SPF_NO_VERTEX;
}

static void add_fragment(struct spf *spf, const struct lsdb *lsdb, uint32_t vertex,
                         const struct lsp *lsp, enum family family)
{
    struct item_reader items = {.tlvs = lsp_tlvs(lsp)};
    for (struct reach reach; reach_read(&items, &reach);) {
        if (reach.is_prefix) {
            if (reach.prefix.address.family == family && !id_pseudonode(lsp->id) &&
                prefix_is_routable(reach.prefix))
                spf_add_prefix(spf, vertex, reach.prefix, reach.metric);
            continue;
        }
        uint32_t neighbour = vertex_of(lsdb, reach.neighbour);
        if (neighbour != SPF_NO_VERTEX && reach.metric != LINK_METRIC_UNUSABLE)
            spf_add_edge(spf, vertex, neighbour, reach.metric);
    }
}

static bool carries_transit(const struct lsp *first, enum family family)
{
    struct protocols protocols = protocols_read(lsp_tlvs(first));
    return !(first->flags & LSP_OVERLOAD) && (family == FAMILY_IP6 ? protocols.ip6 : protocols.ip4);
}

static void add_database(struct spf *spf, const struct lsdb *lsdb, enum family family)
{
    uint32_t vertex = SPF_NO_VERTEX;
    lsdb_prefetch(lsdb);
    for (uint32_t position = 0; position < lsdb->sorted.count; position++) {
        const struct lsp *lsp = lsdb->sorted.items[position].lsp;
        if (lsp->id == id_node(lsp->id) && !lsp->purged)
            vertex = position;
        if (vertex == SPF_NO_VERTEX || lsdb->sorted.items[vertex].id != id_node(lsp->id))
            continue;
        if (lsp->id == id_system(lsp->id) && !carries_transit(lsp, family))
            spf_forbid_transit(spf, vertex);
        add_fragment(spf, lsdb, vertex, lsp, family);
    }
}

/* Unspecified unless both ends of the link have the family. */
static struct address gateway_of(const struct adjacency *adjacency, enum family family)
{
    if (family == FAMILY_IP4)
        return address_from_ip4(adjacency->address);
    return circuit_protocols(adjacency->circuit).ip6 ? adjacency->link_local : ADDRESS_NONE;
}

static void add_exits(struct spf *spf, const struct lsdb *lsdb, const struct circuit *circuit,
                      enum family family)
{
    struct spf_exit way = {
        .network = circuit->lan_id ? vertex_of(lsdb, circuit->lan_id) : SPF_NO_VERTEX,
        .cost = circuit_metric(circuit),
    };
    if (circuit->type == CIRCUIT_LAN && way.network == SPF_NO_VERTEX)
        return;
    const struct adjacency *adjacency;
    TAILQ_FOREACH (adjacency, &circuit->adjacencies, link) {
        way.neighbour = vertex_of(lsdb, adjacency->system);
        way.nexthop = (struct nexthop){.gateway = gateway_of(adjacency, family),
                                       .iface = circuit->iface->index};
        way.nexthop.onlink = true; /* its hellos prove it, also on a link without a subnet */
        if (adjacency->state == ADJACENCY_UP && way.neighbour != SPF_NO_VERTEX &&
            !address_is_unspecified(way.nexthop.gateway))
            spf_add_exit(spf, way);
    }
}

/* The digest says nothing of purges, and they take up positions too. */
static struct spf *graph_of_database(const struct isis *isis, uint32_t root, enum family family)
{
    const struct lsdb *lsdb = &isis->lsdb;
    bool shares = isis->node->host && lsdb->live == lsdb->sorted.count;
    uint64_t key = lsdb->digest + family;
    struct spf *spf = shares ? spf_from_shared_graph(isis->node->host->cache, key, root) : NULL;
    if (spf)
        return spf;
    spf = spf_new((uint32_t)lsdb->sorted.count, root);
    add_database(spf, lsdb, family);
    if (shares)
        spf_share_graph(spf, isis->node->host->cache, key);
    return spf;
}

struct spf *decision_solve(const struct isis *isis, enum family family)
{
    uint32_t root = vertex_of(&isis->lsdb, isis->system_id);
    if (root == SPF_NO_VERTEX)
        return NULL;
    struct spf *spf = graph_of_database(isis, root, family);
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        add_exits(spf, &isis->lsdb, circuit, family);
    spf_solve(spf);
    return spf;
}

static void offer_route(void *context, struct route *route)
{
    struct isis *isis = context;
    route->source = ROUTE_ISIS;
    rib_update(isis->rib, route);
    isis->route_count++;
}

static void offer_routes(struct isis *isis, enum family family)
{
    struct spf *spf = decision_solve(isis, family);
    if (!spf)
        return;
    spf_walk_routes(spf, offer_route, isis);
    spf_free(spf);
}

static bool has_ip6_circuit(const struct isis *isis)
{
    const struct circuit *circuit;
    TAILQ_FOREACH (circuit, &isis->circuits, link)
        if (circuit_protocols(circuit).ip6)
            return true;
    return false;
}

void decision_run(struct isis *isis)
{
    nanos_t started = isis_now(isis);
    timer_cancel(&isis->spf_timer);
    task_cancel(&isis->spf_task);

    isis->route_count = 0;
    rib_refresh_begin(isis->rib, ROUTE_ISIS);
    offer_routes(isis, FAMILY_IP4);
    if (has_ip6_circuit(isis))
        offer_routes(isis, FAMILY_IP6);
    rib_refresh_end(isis->rib, ROUTE_ISIS);
    rib_commit(isis->rib);

    isis->counters.spf_runs++;
    spf_schedule_note_run(&isis->spf_schedule, isis->lsdb.live, started);
    isis->spf_duration = isis_now(isis) - started;
}

bool decision_is_pending(const struct isis *isis)
{
    return timer_running(&isis->spf_timer) || isis->spf_task.scheduled;
}

static void run_task(void *context)
{
    decision_run(context);
}

/* A router that has died leaves its links one-way for long, so silence must end the wait too. */
static bool expects_more_lsps(const struct isis *isis)
{
    return !lsdb_is_balanced(&isis->lsdb) &&
           (flood_is_pending(isis) || isis_now(isis) < isis->changed + SILENCE_ENDS_FLOODING);
}

/* As a task SPF runs after the timers that are due, so the neighbours get the news first. */
static void wait_ended(void *context)
{
    struct isis *isis = context;
    if (spf_may_wait_for_flooding(&isis->spf_schedule, isis->lsdb.live, isis_now(isis)) &&
        expects_more_lsps(isis))
        timer_start(&isis->spf_timer, SPF_FLOODING_WAIT);
    else
        task_schedule(&isis->spf_task);
}

void decision_init(struct isis *isis)
{
    timer_init(&isis->spf_timer, isis->node->timers, wait_ended, isis);
    task_init(&isis->spf_task, isis->node->loop, run_task, isis);
}
