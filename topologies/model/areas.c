#include "topologies/model/areas.h"

#include "topologies/model/systems.h"

enum { COST_MAX = 0xffff };

static void take_area(struct topo_segment *segment, const struct topo_link *link,
                      struct problems *problems)
{
    if (segment->area_link && segment->area != link->area)
        problem(problems, link->line,
                "this link is in area %s, but its subnet in area %s (line %u)",
                area_id_word(link->area).text, area_id_word(segment->area).text,
                segment->area_link->line);
    segment->area = link->area;
    segment->area_link = link;
}

static void read_link(const struct topology *topology, const struct topo_link *link,
                      struct problems *problems)
{
    if (topology->routing == ROUTING_OSPF &&
        MAX(link->ends[0].settings.metric, link->ends[1].settings.metric) > COST_MAX)
        problem_warn(problems, link->line, "OSPF counts a metric above %d as that", COST_MAX);
    if (!link->has_area)
        return;
    if (topology->routing != ROUTING_OSPF)
        problem(problems, link->line, "an area needs 'routing: ospf'");
    else if (link->segment)
        take_area(link->segment, link, problems);
    else if (!link->sublinks.count)
        problem(problems, link->line, "a trunk has no area; put it on a link with the vlan");
    VECTOR_FOREACH (sublink, &link->sublinks)
        take_area((*sublink)->segment, link, problems);
}

/* The lowest of the areas in which it has neighbours, else of those that its links name. */
static uint32_t home_area(const struct topo_node *router)
{
    uint64_t lowest = UINT64_MAX;
    VECTOR_FOREACH (end, &router->interfaces) {
        const struct topo_segment *segment = (*end)->link->segment;
        if (segment && (segment->area_link || has_interior_neighbours(segment)))
            lowest = MIN(lowest, (uint64_t)!has_interior_neighbours(segment) << 32 | segment->area);
    }
    return lowest == UINT64_MAX ? 0 : (uint32_t)lowest;
}

void assign_areas(struct topology *topology, struct problems *problems)
{
    VECTOR_FOREACH (link, &topology->links)
        read_link(topology, *link, problems);
    if (topology->routing != ROUTING_OSPF || problems->errors)
        return;
    VECTOR_FOREACH (each, &topology->nodes) {
        struct topo_node *node = *each;
        if (!topo_node_is_router(node))
            continue;
        node->area = home_area(node);
        VECTOR_FOREACH (end, &node->interfaces) {
            struct topo_segment *segment = (*end)->link->segment;
            if (!segment->area_link && !has_interior_neighbours(segment))
                segment->area = node->area;
        }
    }
    const struct topo_segment *stray = segment_off_backbone(topology, NULL);
    if (stray)
        problem_warn(problems, stray->area_link ? stray->area_link->line : stray->line,
                     "this part of area %s is not joined to %s, so routes will be missing",
                     area_id_word(stray->area).text, stray->area ? "area 0" : "the rest of it");
}

uint32_t end_area(const struct topo_end *end)
{
    const struct topo_segment *segment = end->link->segment;
    return segment->is_border && !segment->area_link ? end->node->area : segment->area;
}

const uint32_t *link_area(const struct topology *topology, const struct topo_link *link)
{
    if (topology->routing != ROUTING_OSPF)
        return NULL;
    if (link->has_area)
        return &link->area;
    const struct topo_segment *segment = link->segment;
    return segment && (segment->area_link || !segment->is_border) ? &segment->area : NULL;
}

static bool is_routed(const struct topo_end *end, const bool *present)
{
    return topo_node_is_router(end->node) &&
           (!present || (!topo_end_physical(end)->link->down && present[end->node->index]));
}

static bool has_router(const struct topo_segment *segment, const bool *present)
{
    VECTOR_FOREACH (member, &segment->members)
        if (is_routed(*member, present))
            return true;
    return false;
}

bool has_several_areas(const struct topology *topology)
{
    const struct topo_segment *first = NULL;
    VECTOR_FOREACH (segment, &topology->segments) {
        if (!has_router(*segment, NULL) || (*segment)->is_border)
            continue;
        first = first ? first : *segment;
        if ((*segment)->area != first->area)
            return true;
    }
    return false;
}

/* Routes cross a router within one area, and from area 0 into any. */
static void flood_from(const struct topo_segment *start, const bool *present, bool *reached)
{
    VECTOR(const struct topo_segment *) queue = {0};
    VECTOR_PUSH(&queue, start);
    reached[start->index] = true;
    for (size_t i = 0; i < queue.count; i++) {
        const struct topo_segment *from = queue.items[i];
        VECTOR_FOREACH (member, &from->members) {
            VECTOR_FOREACH (end, &(*member)->node->interfaces) {
                const struct topo_segment *to = (*end)->link->segment;
                if (reached[to->index] || to->is_border || !is_routed(*member, present) ||
                    !is_routed(*end, present) || (from->area && to->area != from->area))
                    continue;
                reached[to->index] = true;
                VECTOR_PUSH(&queue, to);
            }
        }
    }
    free(queue.items);
}

static bool is_inside(const struct topo_segment *segment, const struct topo_system *system,
                      const bool *present)
{
    VECTOR_FOREACH (member, &segment->members)
        if (is_routed(*member, present))
            return !segment->is_border && (*member)->node->system == system;
    return false;
}

/* Each AS has a backbone of its own, and so have the routers that are in none. */
static const struct topo_segment *stray_of_system(const struct topology *topology,
                                                  const struct topo_system *system,
                                                  const bool *present, bool *reached)
{
    const struct topo_segment *first = NULL, *backbone = NULL;
    bool several = false;
    VECTOR_FOREACH (segment, &topology->segments) {
        if (!is_inside(*segment, system, NULL))
            continue;
        first = first ? first : *segment;
        several |= (*segment)->area != first->area;
        if (!backbone && (*segment)->area == 0 && has_router(*segment, present))
            backbone = *segment;
    }
    if (backbone)
        flood_from(backbone, present, reached);
    VECTOR_FOREACH (segment, &topology->segments)
        if (several && !reached[(*segment)->index] && is_inside(*segment, system, present))
            return *segment;
    return NULL;
}

const struct topo_segment *segment_off_backbone(const struct topology *topology,
                                                const bool *present)
{
    if (!has_several_areas(topology))
        return NULL;
    bool *reached = xcalloc(topology->segments.count, sizeof *reached);
    const struct topo_segment *stray = stray_of_system(topology, NULL, present, reached);
    for (struct topo_system *each = topology->systems; each && !stray; each = each->hh.next)
        if (each->routers.count > 1)
            stray = stray_of_system(topology, each, present, reached);
    free(reached);
    return stray;
}
