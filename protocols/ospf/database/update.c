/*
 * Receiving updates and acknowledgements (13, 13.5, 13.7).
 *
 * On a LAN we acknowledge more than table 19 asks. It counts on the DR to flood each LSA back,
 * which a DR that has it already does not do. The sender would then have to wait, and send it
 * again.
 */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

/* What goes straight back to the sender of one update. */
struct answers {
    VECTOR(struct lsa_header) acks;
    struct slot_set newer;
};

int ospf_compare_with(const struct lsa_header *theirs, const struct lsa *ours, nanos_t now)
{
    if (!ours)
        return 1;
    struct lsa_header header = lsa_header_at(ours, now);
    return lsa_compare(theirs, &header);
}

void ospf_note_overflow(struct ospf *ospf)
{
    if (!ospf->overflowed)
        log_warning(&ospf->node->log, "ospf: %s", ospf_refusal_meaning(OSPF_REFUSED_DATABASE_FULL));
    ospf->overflowed = true;
}

/* A tenth is kept for router and network LSAs, so that a flood of routes leaves the area working.
 */
bool ospf_has_room(struct ospf *ospf, unsigned lsa_type)
{
    size_t limit = (size_t)ospf->tuning.lsas_max;
    if (ospf->database.sorted.count < limit - (lsa_type > LSA_NETWORK ? limit / 10 : 0))
        return true;
    ospf_note_overflow(ospf);
    return false;
}

/* Step 5. */
static enum ospf_refusal receive_newer(struct ospf_neighbour *sender, const struct lsa *old,
                                       const struct lsa_header *header, struct reader body)
{
    struct ospf_interface *interface = sender->interface;
    struct ospf *ospf = interface->ospf;
    if (old && old->received && ospf_now(ospf) < old->installed + ospf->tuning.min_arrival)
        return OSPF_REFUSED_LSA_TOO_SOON;
    if (!old && !ospf_has_room(ospf, header->type))
        return OSPF_REFUSED_DATABASE_FULL;

    const struct lsa *lsa = ospf_install(ospf, interface->is.area->id, *header, body, sender);
    /* Flooding it back serves as an acknowledgement. */
    if (!slot_set_has(&interface->to_flood, lsa->slot))
        ospf_ack_later(interface, header);
    ospf_check_authorship(ospf, lsa);
    return OSPF_ACCEPTED;
}

/* Step 7. */
static void receive_duplicate(struct ospf_neighbour *sender, const struct lsa *ours,
                              const struct lsa_header *header, struct answers *answers)
{
    struct ospf_interface *interface = sender->interface;
    if (!slot_set_remove(&sender->retransmission_list, ours->slot)) {
        /* In a mesh most LSAs come by two ways, so these are worth a delay too. */
        if (interface->is.p2p)
            ospf_ack_later(interface, header);
        else
            VECTOR_PUSH(&answers->acks, *header);
        return;
    }
    /* An implied acknowledgement. If our own copy has not left yet, a header will do instead. */
    if (!interface->is.p2p || slot_set_remove(&interface->to_flood, ours->slot))
        ospf_ack_later(interface, header);
}

/* Step 8. */
static void receive_older(struct ospf_neighbour *sender, const struct lsa *ours,
                          struct answers *answers)
{
    bool is_wrapping = !lsa_is_live(ours) && ours->header.sequence == MAX_SEQUENCE_NUMBER;
    if (!is_wrapping && !slot_set_has(&sender->interface->to_flood, ours->slot))
        slot_set_add(&answers->newer, ours->slot);
}

static enum ospf_refusal receive_lsa(struct ospf_neighbour *sender, struct reader bytes,
                                     struct answers *answers)
{
    struct ospf *ospf = sender->interface->ospf;
    const struct ospf_area *area = sender->interface->is.area;
    enum ospf_refusal refusal = lsa_check(bytes);
    struct lsa_header header = lsa_header_read(&bytes);
    if (refusal || !ospf_area_carries(area, header.type))
        return refusal ? refusal : OSPF_REFUSED_LSA_SCOPE;

    const struct lsa *ours = lsa_find(&ospf->database, area->id, &header);
    int order = ospf_compare_with(&header, ours, ospf_now(ospf));
    if (!ours && header.age == MAX_AGE && !ospf_is_exchanging(ospf))
        VECTOR_PUSH(&answers->acks, header); /* step 4 */
    else if (order > 0)
        return receive_newer(sender, ours, &header, bytes);
    else if (ospf_request_find(sender, &header))
        ospf_exchange_start(sender, "it sends an older LSA than it described"); /* step 6 */
    else if (order == 0)
        receive_duplicate(sender, ours, &header, answers);
    else
        receive_older(sender, ours, answers);
    return OSPF_ACCEPTED;
}

/* Asking again would bring the same LSA, and the adjacency would never become Full. */
static void give_up_request(struct ospf_neighbour *sender, struct reader lsa)
{
    struct lsa_header header = lsa_header_read(&lsa);
    struct ls_request *request = ospf_request_find(sender, &header);
    if (request)
        ospf_request_remove(sender, request);
}

void ospf_update_receive(struct ospf_neighbour *sender, struct reader lsas)
{
    struct ospf_interface *interface = sender->interface;
    struct answers answers = {0};
    for (struct reader lsa; sender->state >= NEIGHBOUR_EXCHANGE && lsa_split(&lsas, &lsa);) {
        enum ospf_refusal refusal = receive_lsa(sender, lsa, &answers);
        if (refusal)
            interface->ospf->counters.refused[refusal]++;
        if (refusal == OSPF_REFUSED_DATABASE_FULL || refusal == OSPF_REFUSED_LSA_MALFORMED)
            give_up_request(sender, lsa);
    }
    ospf_send_acks(interface, sender->address, answers.acks.items, answers.acks.count);
    ospf_send_lsas(interface, sender->address, &answers.newer, UINT32_MAX);
    free(answers.acks.items);
    slot_set_clear(&answers.newer);
}

void ospf_ack_receive(struct ospf_neighbour *sender, struct reader headers)
{
    const struct ospf *ospf = sender->interface->ospf;
    for (nanos_t now = ospf_now(ospf); headers.left;) {
        struct lsa_header header = lsa_header_read(&headers);
        const struct lsa *ours = lsa_find(&ospf->database, sender->interface->is.area->id, &header);
        if (ours && ospf_compare_with(&header, ours, now) == 0 &&
            slot_set_remove(&sender->retransmission_list, ours->slot))
            sender->update_retry.count = 0;
    }
    if (!sender->retransmission_list.count)
        sender->update_retry = NO_RETRY;
}
