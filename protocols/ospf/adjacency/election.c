/*
 * Electing a LAN's Designated Router and its backup (9.4). A router that declares itself to hold an
 * office keeps it, even when a better one comes, since each change makes all adjacencies anew.
 */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

struct candidate {
    ip4_t address, dr, bdr;
    uint8_t priority;
    ip4_t id;
};

struct leader {
    uint64_t rank; /* 0 while there is none */
    ip4_t address;
};

struct ballot {
    struct leader dr, bdr;
};

static void challenge(struct leader *leader, struct candidate candidate, bool is_incumbent)
{
    uint64_t rank =
        (uint64_t)is_incumbent << 40 | (uint64_t)candidate.priority << 32 | candidate.id;
    if (rank > leader->rank)
        *leader = (struct leader){rank, candidate.address};
}

static void consider(struct ballot *ballot, struct candidate candidate)
{
    if (candidate.priority == 0)
        return;
    if (candidate.dr == candidate.address)
        challenge(&ballot->dr, candidate, true);
    else
        challenge(&ballot->bdr, candidate, candidate.bdr == candidate.address);
}

/* Steps 2 and 3. Without a router that declares itself DR, the backup is promoted. */
static void vote(struct ospf_interface *interface)
{
    struct ballot ballot = {0};
    consider(&ballot, (struct candidate){interface->address.address, interface->dr, interface->bdr,
                                         interface->is.priority, interface->ospf->router_id});
    OSPF_FOREACH_NEIGHBOUR (each, interface)
        if (each->state >= NEIGHBOUR_TWO_WAY)
            consider(&ballot, (struct candidate){each->address, each->dr, each->bdr, each->priority,
                                                 each->id});
    interface->bdr = ballot.bdr.address;
    interface->dr = ballot.dr.rank ? ballot.dr.address : ballot.bdr.address;
}

static enum interface_state own_office(const struct ospf_interface *interface)
{
    ip4_t own = interface->address.address;
    return interface->dr == own    ? INTERFACE_DR
           : interface->bdr == own ? INTERFACE_BACKUP
                                   : INTERFACE_DR_OTHER;
}

void ospf_elect(struct ospf_interface *interface)
{
    ip4_t old_dr = interface->dr, old_bdr = interface->bdr;
    enum interface_state old_office = own_office(interface);
    timer_cancel(&interface->election_timer);

    vote(interface);
    /* Step 4: our own declaration has changed, so that we do not end up with both offices. */
    if (own_office(interface) != old_office)
        vote(interface);
    ospf_interface_set_state(interface, own_office(interface));
    if (interface->dr == old_dr && interface->bdr == old_bdr)
        return;

    interface->ospf->changes++;
    ospf_hello_soon(interface);
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (neighbour->state >= NEIGHBOUR_TWO_WAY)
            ospf_neighbour_reconsider(neighbour, "the election has a new result");
    ospf_request_origination(interface->ospf, CHANGE_GROWTH);
}
