/* The routing table calculation (16): when it runs, its steps, and its way into the RIB. */
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"
#include "protocols/ospf/routes/table.h"

void ospf_offer_network(struct calculation *calculation, struct prefix4 prefix,
                        struct path_kind kind, struct ospf_path path, uint32_t tag)
{
    if (prefix_is_routable(prefix_from_ip4(prefix)))
        ospf_table_offer(&calculation->networks, prefix, kind, path, tag);
    else
        calculation->martians++;
}

static void add_graph(struct calculation *calculation, const struct ospf_area *area)
{
    struct area_graph graph = {area};
    if (!ospf_graph_solve(calculation->ospf, &graph))
        return;
    graph.range_costs = xreallocarray(NULL, area->ranges.count + 1, sizeof *graph.range_costs);
    for (size_t i = 0; i < area->ranges.count; i++)
        graph.range_costs[i] = SPF_NO_DISTANCE;
    VECTOR_PUSH(&calculation->graphs, graph);
}

void ospf_table_calculate(struct ospf *ospf, struct calculation *out)
{
    *out = (struct calculation){ospf, ospf_is_abr(ospf)};
    VECTOR_FOREACH (area, &ospf->areas)
        add_graph(out, *area);
    VECTOR_FOREACH (graph, &out->graphs)
        ospf_add_intra_area_routes(out, graph);
    ospf_add_inter_area_routes(out);
    ospf_add_external_routes(out);
}

void ospf_calculation_free(struct calculation *calculation)
{
    VECTOR_FOREACH (graph, &calculation->graphs) {
        spf_free(graph->spf);
        ospf_table_free(&graph->asbrs);
        free(graph->distances);
        free(graph->range_costs);
    }
    free(calculation->graphs.items);
    free(calculation->translations.items);
    ospf_table_free(&calculation->networks);
}

/* The RIB has a connected route for such an entry already. */
static bool is_own_subnet(const struct ospf_table *table, const struct ospf_entry *entry)
{
    ENTRY_FOREACH_PATH (path, table, entry)
        if (path->iface && !path->gateway)
            return true;
    return false;
}

/* Most routes are within the area, and are spared the cost of attributes. */
static const struct attributes *attributes_of(struct rib *rib, const struct ospf_entry *entry)
{
    uint32_t type = entry->kind.type;
    struct attribute all[] = {
        {ATTRIBUTE_OSPF_TYPE, sizeof type, &type},
        {ATTRIBUTE_TAG, sizeof entry->tag, entry->tag ? &entry->tag : NULL},
    };
    return type == PATH_INTRA_AREA
               ? NULL
               : attributes_with(rib_attributes(rib), NULL, all, ARRAY_SIZE(all));
}

static void install_routes(struct ospf *ospf, const struct calculation *calculation)
{
    const struct ospf_table *table = &calculation->networks;
    struct route route = {0};
    ospf->route_count = 0;
    rib_refresh_begin(ospf->rib, ROUTE_OSPF);
    VECTOR_FOREACH (entry, &table->entries) {
        if (is_own_subnet(table, entry))
            continue;
        ospf_entry_to_route(calculation, table, entry, &route);
        route.attributes = attributes_of(ospf->rib, entry);
        rib_update(ospf->rib, &route);
        attributes_release(route.attributes);
        ospf->route_count++;
    }
    rib_refresh_end(ospf->rib, ROUTE_OSPF);
}

void ospf_withdraw_routes(struct ospf *ospf)
{
    install_routes(ospf, &(struct calculation){ospf});
    ospf->translations.count = 0;
}

static void keep_translations(struct ospf *ospf, struct calculation *calculation)
{
    if (ospf->translations.count || calculation->translations.count)
        ospf_request_externals(ospf);
    lsa_routes_t old = ospf->translations;
    ospf->translations = calculation->translations;
    calculation->translations = old;
}

void ospf_calculate(struct ospf *ospf)
{
    spf_schedule_note_run(&ospf->spf_schedule, ospf->database.live[LSA_ROUTER], ospf_now(ospf));
    timer_cancel(&ospf->spf_timer);
    task_cancel(&ospf->spf_task);

    struct calculation calculation;
    ospf_table_calculate(ospf, &calculation);
    install_routes(ospf, &calculation);
    ospf_originate_summaries(&calculation);
    keep_translations(ospf, &calculation);
    ospf->counters.martians_ignored = calculation.martians;
    ospf_calculation_free(&calculation);
    rib_commit(ospf->rib);

    ospf->counters.spf_runs++;
    ospf->spf_duration = ospf_now(ospf) - ospf->spf_schedule.last_run;
}

void ospf_request_calculation(struct ospf *ospf, enum change change)
{
    if (change == CHANGE_NONE || ospf->awaits_neighbours || !ospf->router_id)
        return;
    timer_start_by(&ospf->spf_timer,
                   spf_schedule_change(&ospf->spf_schedule, &ospf->tuning.spf, change,
                                       ospf_delay_factor(ospf), ospf_now(ospf)));
}

bool ospf_calculation_is_pending(const struct ospf *ospf)
{
    return timer_running(&ospf->spf_timer) || ospf->spf_task.scheduled;
}

static void run_task(void *ospf)
{
    ospf_calculate(ospf);
}

/* As a task it runs after the timers that are due, so the neighbours get the news first. */
static void wait_ended(void *context)
{
    struct ospf *ospf = context;
    ospf_catch_up(ospf);
    if (spf_may_wait_for_flooding(&ospf->spf_schedule, ospf->database.live[LSA_ROUTER],
                                  ospf_now(ospf)) &&
        ospf_flood_is_pending(ospf))
        timer_start(&ospf->spf_timer, SPF_FLOODING_WAIT);
    else
        task_schedule(&ospf->spf_task);
}

void ospf_calculation_init(struct ospf *ospf)
{
    timer_init(&ospf->spf_timer, ospf->node->timers, wait_ended, ospf);
    task_init(&ospf->spf_task, ospf->node->loop, run_task, ospf);
}
