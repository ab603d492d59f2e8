/* What OSPF still waits for, as `settled` reports it. */
#include "base/command/settling.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/ospf/database/database.h"
#include "protocols/ospf/routes/routes.h"

static bool is_under_way(const struct ospf_neighbour *neighbour)
{
    const struct ospf_interface *interface = neighbour->interface;
    if (neighbour->obstacle.refusal || ospf_neighbour_is_deaf(neighbour))
        return false;
    return !ospf_neighbour_is_at_rest(neighbour) || neighbour->dr != interface->dr ||
           neighbour->bdr != interface->bdr;
}

static size_t count_neighbours_met(const struct ospf *ospf)
{
    size_t count = 0;
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            count += neighbour->state >= NEIGHBOUR_TWO_WAY;
    return count;
}

static bool report_elections(const struct ospf *ospf, struct settling *out)
{
    const struct ospf_interface *last = NULL;
    OSPF_FOREACH_INTERFACE (interface, ospf)
        if (interface->state == INTERFACE_WAITING &&
            (!last || interface->election_timer.deadline > last->election_timer.deadline))
            last = interface;
    if (!last)
        return false;
    settling_wait(out, "the election on %s", last->iface->name);
    settling_until(out, last->election_timer.deadline);
    settling_shortcut(out, "ospf elect", count_neighbours_met(ospf));
    return true;
}

static bool report_neighbours(const struct ospf *ospf, struct settling *out)
{
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        if (interface->hello_due || timer_running(&interface->election_timer)) {
            settling_wait(out, "a hello on %s", interface->iface->name);
            return true;
        }
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface) {
            if (is_under_way(neighbour)) {
                settling_wait(out, "neighbour %s on %s, which is in state %s",
                              IP4_TEXT(neighbour->id), interface->iface->name,
                              ospf_neighbour_state_name(neighbour->state));
                return true;
            }
        }
    }
    return false;
}

static const char *pending_work(const struct ospf *ospf)
{
    if (ospf_imports_are_pending(ospf) || timer_running(&ospf->externals_timer))
        return "its external LSAs";
    /* Two routers with one ID supersede each other's LSAs for ever. */
    if (timer_running(&ospf->origination_timer) && !ospf_has_duplicate(ospf))
        return "its router LSA";
    if (ospf_flood_is_pending(ospf))
        return "acknowledgements";
    return ospf_calculation_is_pending(ospf) ? "a route computation" : NULL;
}

/* Only in a network of one area do all routers hold the same LSAs. */
static void report_database(const struct ospf *ospf, struct settling *out)
{
    size_t neighbours = 0;
    OSPF_FOREACH_INTERFACE (interface, ospf)
        OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
            neighbours += ospf_neighbour_is_at_rest(neighbour);
    if (ospf_attached_areas(ospf) == 1 && !ospf->database.live[LSA_SUMMARY])
        settling_database(out, ospf->database.digest, neighbours);
}

void ospf_report_settling(void *state, struct settling *out)
{
    struct ospf *ospf = state;
    if (!ospf->enabled)
        return;
    ospf_catch_up(ospf);
    settling_begin(out, "ospf", ospf->changes);
    report_database(ospf, out);
    if (!report_elections(ospf, out) && !report_neighbours(ospf, out) && pending_work(ospf))
        settling_wait(out, "%s", pending_work(ospf));
}
