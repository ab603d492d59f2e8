/*
 * Ageing (14). An LSA's age is worked out when it is needed. One timer runs until the first LSA
 * needs attention, and then all are looked at: ours are refreshed, those of routers that have gone
 * reach MaxAge and are flooded, and those at MaxAge are removed once every neighbour knows.
 */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

#define SWEEP_INTERVAL SECOND /* the least time between two looks */

static bool is_ours(const struct ospf *ospf, const struct lsa *lsa)
{
    return lsa->header.router == ospf->router_id && !lsa->received;
}

static nanos_t deadline_of(const struct ospf *ospf, const struct lsa *lsa)
{
    if (lsa_is_live(lsa) && is_ours(ospf, lsa))
        return lsa->installed + ospf->tuning.refresh;
    return lsa->installed + MAX(MAX_AGE - lsa->header.age, 1) * SECOND;
}

void ospf_ageing_watch(struct ospf *ospf, const struct lsa *lsa)
{
    timer_start_by(&ospf->ageing_timer, deadline_of(ospf, lsa));
}

void ospf_flush(struct ospf *ospf, const struct lsa *lsa)
{
    struct lsa_header header = lsa->header;
    header.age = MAX_AGE;
    if (lsa_is_live(lsa))
        ospf_install(ospf, lsa->area, header, lsa_body(lsa), NULL);
}

static bool awaits_ack(const struct ospf *ospf, const struct lsa *lsa)
{
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            if (slot_set_has(&neighbour->retransmission_list, lsa->slot))
                return true;
    return false;
}

static void mark_for_removal(struct ospf *ospf, struct lsa *lsa)
{
    ospf_flood_cancel(ospf, lsa);
    lsa->marked = true;
    /* It had run out of sequence numbers, and can start again now (12.1.6). */
    if (lsa->header.router == ospf->router_id && lsa->header.sequence == MAX_SEQUENCE_NUMBER)
        ospf_request_own(ospf, lsa->header.type);
}

static void attend_to(struct ospf *ospf, struct lsa *lsa, bool may_remove)
{
    if (!lsa_is_live(lsa)) {
        if (may_remove && !awaits_ack(ospf, lsa))
            mark_for_removal(ospf, lsa);
    } else if (is_ours(ospf, lsa)) {
        ospf_refresh(ospf, lsa);
    } else {
        ospf->counters.lsas_expired++;
        ospf_flush(ospf, lsa);
    }
}

static void sweep(void *context)
{
    struct ospf *ospf = context;
    ospf_catch_up(ospf);
    nanos_t now = ospf_now(ospf), next = NEVER;
    bool may_remove = !ospf_is_exchanging(ospf);
    VECTOR_FOREACH (item, &ospf->database.sorted) {
        if (deadline_of(ospf, item->lsa) <= now)
            attend_to(ospf, item->lsa, may_remove);
        if (!item->lsa->marked)
            next = MIN(next, deadline_of(ospf, item->lsa));
    }
    lsas_remove_marked(&ospf->database);
    if (next != NEVER)
        timer_start_at(&ospf->ageing_timer, MAX(next, now + SWEEP_INTERVAL));
}

void ospf_ageing_init(struct ospf *ospf)
{
    timer_init(&ospf->ageing_timer, ospf->node->timers, sweep, ospf);
}

static void mark_all(struct ospf *ospf, ip4_t area, enum lsa_type type)
{
    struct lsa_span span = lsas_of_type(&ospf->database, area, type);
    VECTOR_FOREACH (item, &span)
        mark_for_removal(ospf, item->lsa);
}

void ospf_discard_stray_lsas(struct ospf *ospf)
{
    bool carries_externals = false;
    VECTOR_FOREACH (each, &ospf->areas) {
        const struct ospf_area *area = *each;
        carries_externals |= area->interfaces && ospf_area_carries(area, LSA_EXTERNAL);
        for (enum lsa_type type = LSA_ROUTER; type <= LSA_NSSA; type++)
            if (type != LSA_EXTERNAL && (!area->interfaces || !ospf_area_carries(area, type)))
                mark_all(ospf, area->id, type);
    }
    if (!carries_externals)
        mark_all(ospf, BACKBONE, LSA_EXTERNAL);
    lsas_remove_marked(&ospf->database);
}
