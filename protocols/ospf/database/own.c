/* Issuing, numbering and withdrawing our own LSAs (12.1.6, 12.4, 13.4, appendix E). */
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"

/* After a restart our old router LSA supersedes the new one once in each area, and no more. */
enum { CONTESTS_OF_A_DUPLICATE = 4 };
#define CONTEST_MEMORY (20 * SECOND)

enum { IDS_TRIED = 8, ROUTE_BODY_MAX = 16 };

/* NULL while the old instance, which has the last sequence number, is being flushed. */
static struct lsa *issue(struct ospf *ospf, ip4_t area, struct lsa_header header,
                         struct reader body, const struct lsa *old)
{
    if (old && old->header.sequence == MAX_SEQUENCE_NUMBER) {
        ospf_flush(ospf, old);
        return NULL;
    }
    header.age = 0;
    header.sequence = old ? old->header.sequence + 1 : INITIAL_SEQUENCE_NUMBER;
    lsa_seal(&header, body);
    ospf->counters.lsas_originated++;
    return ospf_install(ospf, area, header, body, NULL);
}

void ospf_refresh(struct ospf *ospf, const struct lsa *lsa)
{
    issue(ospf, lsa->area, lsa->header, lsa_body(lsa), lsa);
}

void ospf_offer(struct ospf *ospf, ip4_t area, struct lsa_header name, struct reader body)
{
    name.router = ospf->router_id;
    struct lsa *lsa = lsa_find(&ospf->database, area, &name);
    if (!lsa && name.type > LSA_NETWORK && !ospf_has_room(ospf, name.type))
        return;
    if (!lsa_is_live(lsa) || lsa->received || !lsa_says(lsa, name.options, body))
        lsa = issue(ospf, area, name, body, lsa);
    if (lsa)
        lsa->marked = true;
}

void ospf_sweep(struct ospf *ospf, unsigned type_bits)
{
    VECTOR_FOREACH (item, &ospf->database.sorted) {
        struct lsa *lsa = item->lsa;
        if (lsa->marked)
            lsa->marked = false;
        else if (lsa->header.router == ospf->router_id &&
                 type_bits & LSA_TYPE_BIT(lsa->header.type))
            ospf_flush(ospf, lsa);
    }
}

void ospf_flush_own_lsas(struct ospf *ospf)
{
    ospf_sweep(ospf, ~0U);
}

/*
 * Prefixes that share an address need different Link State IDs, so some get host bits. An LSA
 * keeps its ID while it can, since routers overlook a prefix that vanishes by a change of mask.
 */
enum id_choice { ONLY_POSSIBLE, SAME_AS_BEFORE, UNUSED, NOT_TAKEN, ID_CHOICES };

static bool suits(const struct lsa *holder, struct prefix4 prefix, enum id_choice choice)
{
    switch (choice) {
    case ONLY_POSSIBLE:
        return prefix.length == 32;
    case SAME_AS_BEFORE:
        return holder && !holder->marked && prefix4_equal(lsa_route_of(holder).prefix, prefix);
    case UNUSED:
        return !holder;
    default:
        return holder && !holder->marked;
    }
}

/* Tries the network's address, and then its highest ones. */
static bool find_id(const struct ospf *ospf, ip4_t area, struct prefix4 prefix,
                    enum id_choice choice, struct lsa_header *name)
{
    for (uint32_t i = 0; i < IDS_TRIED && i <= ~netmask(prefix.length); i++) {
        name->id = i ? prefix4_last(prefix) - (i - 1) : prefix.address;
        if (suits(choice == ONLY_POSSIBLE ? NULL : lsa_find(&ospf->database, area, name), prefix,
                  choice))
            return true;
    }
    return false;
}

void ospf_offer_routes(struct ospf *ospf, ip4_t area, enum lsa_type type, uint8_t options,
                       const lsa_routes_t *routes)
{
    struct lsa_header name = {.options = options, .type = (uint8_t)type, .router = ospf->router_id};
    bool *offered = xcalloc(routes->count + 1, sizeof *offered);
    size_t left = routes->count;
    for (enum id_choice choice = 0; choice < ID_CHOICES; choice++) {
        for (size_t i = 0; i < routes->count; i++) {
            if (offered[i] || !find_id(ospf, area, routes->items[i].prefix, choice, &name))
                continue;
            uint8_t bytes[ROUTE_BODY_MAX];
            struct writer body = writer_of(bytes, sizeof bytes);
            lsa_route_write(&body, type, &routes->items[i]);
            ospf_offer(ospf, area, name, reader_of(bytes, body.length));
            offered[i] = true;
            left--;
        }
    }
    free(offered);
    if (left && log_limit_allows(&ospf->log_limit, ospf_now(ospf)))
        log_warning(&ospf->node->log,
                    "ospf: %zu routes are not announced, as longer prefixes have their LSAs' IDs",
                    left);
}

void ospf_request_own(struct ospf *ospf, unsigned lsa_type)
{
    if (lsa_type <= LSA_NETWORK)
        ospf_request_origination(ospf, CHANGE_LOSS);
    else if (lsa_type <= LSA_ASBR_SUMMARY)
        ospf_request_calculation(ospf, CHANGE_GROWTH);
    else
        ospf_request_externals(ospf);
}

bool ospf_has_duplicate(const struct ospf *ospf)
{
    return ospf->contests >= CONTESTS_OF_A_DUPLICATE + ospf->areas.count &&
           ospf_now(ospf) < ospf->last_contest + CONTEST_MEMORY;
}

static void note_contest(struct ospf *ospf)
{
    nanos_t now = ospf_now(ospf);
    bool was_known = ospf_has_duplicate(ospf);
    ospf->contests = now < ospf->last_contest + CONTEST_MEMORY ? ospf->contests + 1 : 1;
    ospf->last_contest = now;
    if (ospf_has_duplicate(ospf) && !was_known)
        log_warning(&ospf->node->log, "ospf: another router has our router ID, %s",
                    IP4_TEXT(ospf->router_id));
}

void ospf_check_authorship(struct ospf *ospf, const struct lsa *lsa)
{
    const struct lsa_header *header = &lsa->header;
    if (header->router == ospf->router_id) {
        ospf->counters.own_lsas_superseded++;
        if (header->type == LSA_ROUTER && !ospf->awaits_neighbours)
            note_contest(ospf);
        ospf_request_own(ospf, header->type);
        return;
    }
    /* We were the DR of this LAN under another router ID. */
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        if (header->type == LSA_NETWORK && header->id == interface->address.address &&
            interface->is.area->id == lsa->area) {
            ospf_flush(ospf, lsa);
            return;
        }
    }
}
