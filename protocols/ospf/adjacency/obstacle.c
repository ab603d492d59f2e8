/* Remembers why no adjacency forms, for `ospf show interfaces` and `why`. */
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/database/database.h"

/* Such as "the area differs: 10.0.0.2 has area 0.0.0.1, and we have 0.0.0.0". */
static void describe(const struct obstacle *obstacle, struct text *out)
{
    const char *meaning = ospf_refusal_meaning(obstacle->refusal);
    if (obstacle->ours.text[0])
        text_printf(out, "%s: %s has %s, and we have %s", meaning, IP4_TEXT(obstacle->from),
                    obstacle->theirs.text, obstacle->ours.text);
    else
        text_printf(out, "%s is refused: %s", IP4_TEXT(obstacle->from), meaning);
}

bool ospf_obstacle_note(struct ospf_interface *interface, struct obstacle *place,
                        const struct obstacle *obstacle)
{
    struct ospf *ospf = interface->ospf;
    bool is_new = place->refusal != obstacle->refusal || place->from != obstacle->from;
    *place = *obstacle;
    place->noted = ospf_now(ospf);
    if (is_new && log_limit_allows(&ospf->log_limit, place->noted)) {
        struct text words = {0};
        describe(obstacle, &words);
        log_warning(&ospf->node->log, "ospf: %s: %s", interface->iface->name, words.bytes);
        text_free(&words);
    }
    return is_new;
}

const struct obstacle *ospf_obstacle_on(const struct ospf_interface *interface)
{
    /* The other router may be gone. Its hellos may also be rarer than ours. */
    nanos_t memory = MAX(interface->is.dead * SECOND, 4 * ospf_default_tuning.hello);
    if (interface->obstacle.refusal &&
        ospf_now(interface->ospf) < interface->obstacle.noted + memory)
        return &interface->obstacle;
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        if (neighbour->obstacle.refusal)
            return &neighbour->obstacle;
    return NULL;
}

bool ospf_neighbour_is_deaf(const struct ospf_neighbour *neighbour)
{
    return neighbour->state == NEIGHBOUR_INIT &&
           ospf_now(neighbour->interface->ospf) > neighbour->since + SECOND;
}

static const char *neighbour_problem(const struct ospf_neighbour *neighbour, struct text *out)
{
    const struct ospf_interface *interface = neighbour->interface;
    if (ospf_neighbour_is_deaf(neighbour)) {
        text_printf(out, "the hellos of %s do not name us: it misses or refuses ours",
                    IP4_TEXT(neighbour->address));
        return "one_way";
    }
    if (neighbour->state != NEIGHBOUR_TWO_WAY || interface->dr)
        return NULL;
    bool waits = interface->state == INTERFACE_WAITING;
    text_append(out, waits ? "the LAN still waits for its election; 'ospf elect' holds it now"
                           : "no router on the LAN can be its DR: all have priority 0");
    return waits ? "waiting" : "no_dr";
}

const char *ospf_interface_problem(const struct ospf_interface *interface, struct text *out)
{
    const struct obstacle *obstacle = ospf_obstacle_on(interface);
    if (obstacle) {
        describe(obstacle, out);
        return ospf_refusal_name(obstacle->refusal);
    }
    if (ospf_interface_speaks(interface) && ospf_has_duplicate(interface->ospf)) {
        text_printf(out, "the router ID is a duplicate: another router has %s too",
                    IP4_TEXT(interface->ospf->router_id));
        return ospf_refusal_name(OSPF_REFUSED_DUPLICATE_ID);
    }
    const char *cause = NULL;
    OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
        cause = cause ? cause : neighbour_problem(neighbour, out);
    return cause;
}
