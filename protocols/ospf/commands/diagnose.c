/* Why OSPF may have no route, for `gtopo why`. */
#include "packetcore/diagnosis.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/ospf/database/database.h"

static void diagnose_interface(const struct ospf_interface *interface, struct diagnosis *diagnosis)
{
    const struct iface *iface = interface->iface;
    struct text problem = {0};
    const char *cause = ospf_interface_problem(interface, &problem);
    if (cause && (ospf_obstacle_on(interface) || !ospf_has_duplicate(interface->ospf)))
        diagnosis_add(diagnosis, cause, iface, "OSPF forms no adjacency on %s, as %s", iface->name,
                      problem.bytes);
    else if (interface->state == INTERFACE_PASSIVE)
        diagnosis_add(diagnosis, "passive", iface, "OSPF is passive on %s", iface->name);
    else if (ospf_interface_speaks(interface) && !interface->neighbour_count)
        diagnosis_add(diagnosis, "no_adjacency", iface, "OSPF hears no neighbour on %s",
                      iface->name);
    text_free(&problem);
}

static void diagnose_port(const struct ospf *ospf, const struct iface *iface,
                          struct diagnosis *diagnosis)
{
    bool runs = false;
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        if (interface->iface == iface) {
            diagnose_interface(interface, diagnosis);
            runs = true;
        }
    }
    if (!runs)
        diagnosis_add(diagnosis, "not_enabled", iface, "OSPF is not enabled on %s", iface->name);
}

static void diagnose_areas(const struct ospf *ospf, struct diagnosis *diagnosis)
{
    VECTOR_FOREACH (area, &ospf->areas) {
        VECTOR_FOREACH (range, &(*area)->ranges)
            if (range->hidden &&
                prefix_contains(prefix_from_ip4(range->prefix), diagnosis->destination))
                diagnosis_add(diagnosis, "hidden_range", NULL,
                              "OSPF does not advertise the range %s of area %s",
                              PREFIX4_TEXT(range->prefix), area_id_word((*area)->id).text);
    }
    if (ospf_attached_areas(ospf) > 1 && !ospf_is_abr(ospf))
        diagnosis_add(
            diagnosis, "no_backbone", NULL,
            "OSPF passes no routes between its areas, as it has no working link in area 0");
}

void ospf_diagnose(void *state, struct diagnosis *diagnosis)
{
    const struct ospf *ospf = state;
    if (!ospf->enabled)
        return;
    if (ospf_has_duplicate(ospf))
        diagnosis_add(diagnosis, ospf_refusal_name(OSPF_REFUSED_DUPLICATE_ID), NULL,
                      "the OSPF router ID %s is a duplicate: another router has it too",
                      IP4_TEXT(ospf->router_id));
    if (ospf->overflowed)
        diagnosis_add(diagnosis, ospf_refusal_name(OSPF_REFUSED_DATABASE_FULL), NULL,
                      "OSPF lacks LSAs, as %s", ospf_refusal_meaning(OSPF_REFUSED_DATABASE_FULL));
    if (ospf->options.max_metric) {
        diagnosis->refuses_transit = true;
        diagnosis_add(diagnosis, "max_metric", NULL, "OSPF asks other routers to avoid it");
    }
    diagnose_areas(ospf, diagnosis);
    GNET_FOREACH (iface, ospf->node)
        if (iface->running)
            diagnose_port(ospf, iface, diagnosis);
}
