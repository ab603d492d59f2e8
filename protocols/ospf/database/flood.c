/* Installing an LSA (13.2), and choosing the neighbours that must get it (13.3). */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"

bool ospf_floods_on(const struct ospf_interface *interface, const struct lsa *lsa)
{
    const struct ospf_area *area = interface->is.area;
    return lsa->header.type == LSA_EXTERNAL ? ospf_area_carries(area, LSA_EXTERNAL)
                                            : area->id == lsa->area;
}

void ospf_await_ack(struct ospf_neighbour *neighbour, const struct lsa *lsa)
{
    if (!neighbour->retransmission_list.count)
        neighbour->update_retry = NO_RETRY;
    slot_set_add(&neighbour->retransmission_list, lsa->slot);
    ospf_retry_start(neighbour, &neighbour->update_retry);
}

void ospf_flood_cancel(struct ospf *ospf, const struct lsa *lsa)
{
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        slot_set_remove(&interface->to_flood, lsa->slot);
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface) {
            slot_set_remove(&neighbour->retransmission_list, lsa->slot);
            slot_set_remove(&neighbour->summary_list, lsa->slot);
        }
    }
}

/* Step 1b: a neighbour that we meant to ask for this LSA has it already, unless ours is newer. */
static bool neighbour_lacks(struct ospf_neighbour *neighbour, const struct lsa *lsa)
{
    struct ls_request *request =
        neighbour->request_list.count ? ospf_request_find(neighbour, &lsa->header) : NULL;
    if (!request)
        return true;
    int order = lsa_compare(&lsa->header, &request->header);
    if (order >= 0)
        ospf_request_remove(neighbour, request);
    return order > 0;
}

static void flood_on(struct ospf_interface *interface, const struct lsa *lsa,
                     const struct ospf_neighbour *sender)
{
    bool needed = false;
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface) {
        if (neighbour->state >= NEIGHBOUR_EXCHANGE && neighbour_lacks(neighbour, lsa) &&
            neighbour != sender) {
            ospf_await_ack(neighbour, lsa);
            needed = true;
        }
    }
    /* Steps 3 and 4: on the LAN that it came from, passing it on is the DR's job. */
    if (sender && sender->interface == interface &&
        (sender->address == interface->dr || sender->address == interface->bdr ||
         interface->state == INTERFACE_BACKUP))
        return;
    if (needed)
        ospf_flood_later(interface, lsa);
}

/* Whether a router LSA still has all its old links, in the same order. */
static bool keeps_links(struct reader old_body, struct reader new_body)
{
    struct reader before = router_lsa_links(old_body), after = router_lsa_links(new_body);
    struct router_link sought, found;
    bool seeking = router_link_read(&before, &sought);
    while (seeking && router_link_read(&after, &found))
        if (sought.id == found.id && sought.data == found.data && sought.cost == found.cost)
            seeking = router_link_read(&before, &sought);
    return !seeking;
}

static enum change classify(const struct lsa *old, const struct lsa_header *header,
                            struct reader body)
{
    bool is_live = header->age < MAX_AGE;
    if (!lsa_is_live(old))
        return is_live ? CHANGE_GROWTH : CHANGE_NONE;
    if (is_live && lsa_says(old, header->options, body))
        return CHANGE_NONE;
    return is_live && header->type == LSA_ROUTER && keeps_links(lsa_body(old), body) ? CHANGE_GROWTH
                                                                                     : CHANGE_LOSS;
}

struct lsa *ospf_install(struct ospf *ospf, ip4_t area, struct lsa_header header,
                         struct reader body, struct ospf_neighbour *sender)
{
    const struct lsa *old = lsa_find(&ospf->database, area, &header);
    enum change change = classify(old, &header, body);
    if (old)
        ospf_flood_cancel(ospf, old);
    struct lsa *lsa = lsa_store(&ospf->database, area, &header, body, ospf_now(ospf));
    lsa->received = sender != NULL;
    ospf->counters.lsas_installed++;
    ospf->changes += change != CHANGE_NONE;
    ospf_ageing_watch(ospf, lsa);

    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (ospf_floods_on(interface, lsa))
            flood_on(interface, lsa, sender);
    /* Our own summaries and externals are results of routing, not input to it. */
    if (header.router != ospf->router_id || header.type <= LSA_NETWORK)
        ospf_request_calculation(ospf, change);
    return lsa;
}
