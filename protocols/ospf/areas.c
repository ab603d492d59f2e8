/* Areas, and what each kind of them carries (3.6; RFC 3101). */
#include "protocols/ospf/instance.h"

struct ospf_area *ospf_area(struct ospf *ospf, ip4_t id)
{
    VECTOR_FOREACH (area, &ospf->areas)
        if ((*area)->id == id)
            return *area;

    struct ospf_area *area = NEW(struct ospf_area);
    *area = (struct ospf_area){.id = id, .default_cost = STUB_DEFAULT_COST};
    VECTOR_PUSH(&ospf->areas, area);
    struct ospf_area **areas = ospf->areas.items;
    for (size_t i = ospf->areas.count - 1; i > 0 && areas[i - 1]->id > id; i--) {
        areas[i] = areas[i - 1];
        areas[i - 1] = area;
    }
    return area;
}

void ospf_areas_free(struct ospf *ospf)
{
    VECTOR_FOREACH (area, &ospf->areas) {
        free((*area)->ranges.items);
        policy_filter_free(&(*area)->in);
        policy_filter_free(&(*area)->out);
        free(*area);
    }
    free(ospf->areas.items);
    memset(&ospf->areas, 0, sizeof ospf->areas);
}

const char *ospf_area_type_name(enum area_type type)
{
    return type == AREA_NORMAL ? "normal" : type == AREA_STUB ? "stub" : "nssa";
}

uint8_t ospf_area_options(const struct ospf_area *area)
{
    return area->type == AREA_NORMAL ? OPTION_E : area->type == AREA_NSSA ? OPTION_N : 0;
}

bool ospf_area_carries(const struct ospf_area *area, unsigned lsa_type)
{
    if (lsa_type == LSA_EXTERNAL)
        return area->type == AREA_NORMAL;
    return lsa_type == LSA_NSSA ? area->type == AREA_NSSA : lsa_type_name(lsa_type) != NULL;
}

unsigned ospf_attached_areas(const struct ospf *ospf)
{
    unsigned count = 0;
    VECTOR_FOREACH (area, &ospf->areas)
        count += (*area)->interfaces > 0;
    return count;
}

/* As in FRR and on Cisco routers, one of its areas must be the backbone (RFC 3509). */
bool ospf_is_abr(const struct ospf *ospf)
{
    bool on_backbone = false, elsewhere = false;
    OSPF_FOREACH_INTERFACE (interface, ospf) {
        if (interface->is.area->id != BACKBONE)
            elsewhere = true;
        else if (interface->state != INTERFACE_DOWN)
            on_backbone = true;
    }
    return on_backbone && elsewhere;
}

bool ospf_filter_permits(struct ospf *ospf, const struct policy_filter *filter,
                         struct prefix4 prefix)
{
    for (enum policy_kind kind = POLICY_ACCESS_LIST; kind <= POLICY_PREFIX_LIST; kind++) {
        const char *name = filter->names[kind];
        if (name && policy_is_defined(ospf->policy, kind, name, FAMILY_IP4) &&
            !policy_apply(ospf->policy, kind, name,
                          &(struct policy_route){prefix_from_ip4(prefix)}))
            return false;
    }
    return true;
}
