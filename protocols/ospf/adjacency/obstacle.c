/* Remembers why no adjacency forms, for `ospf show interfaces` and `why`. */
#include "protocols/ospf/adjacency/adjacency.h"

void ospf_obstacle_describe(const struct obstacle *obstacle, struct text *out)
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
        ospf_obstacle_describe(obstacle, &words);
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
