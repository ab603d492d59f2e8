/* Resolutions: counted lists of the next hops that work. See gateways.h. */
#include "protocols/routing/rib/gateways.h"

static bool has_hops(const struct resolution *resolution, const struct route *way)
{
    if (resolution->blackhole != way->blackhole || resolution->count != way->nexthop_count)
        return false;
    for (unsigned i = 0; i < resolution->count; i++)
        if (nexthop_compare(&resolution->hops[i], &way->nexthops[i]))
            return false;
    return nexthop_compare(&resolution->backup, &way->backup) == 0;
}

static struct resolution *resolution_new(const struct route *way)
{
    size_t size = way->nexthop_count * sizeof *way->nexthops;
    struct resolution *resolution = xmalloc(sizeof *resolution + size);
    *resolution = (struct resolution){1, way->blackhole, way->backup, way->nexthop_count};
    memcpy(resolution->hops, way->nexthops, size);
    return resolution;
}

bool resolution_update(struct resolution **place, const struct route *way)
{
    bool works = route_leads_somewhere(way) || way->backup.iface;
    if (*place ? has_hops(*place, way) : !works)
        return false;
    resolution_release(*place);
    *place = works ? resolution_new(way) : NULL;
    return true;
}

struct resolution *resolution_hold(struct resolution *resolution)
{
    if (resolution)
        resolution->references++;
    return resolution;
}

void resolution_release(struct resolution *resolution)
{
    if (resolution && --resolution->references == 0)
        free(resolution);
}

void resolution_assign(struct resolution **place, struct resolution *resolution)
{
    struct resolution *old = *place;
    *place = resolution_hold(resolution);
    resolution_release(old);
}

void resolution_expand(const struct resolution *resolution, struct route *route)
{
    route->blackhole = resolution->blackhole;
    route->backup = resolution->backup;
    route->nexthop_count = resolution->count;
    memcpy(route->nexthops, resolution->hops, resolution->count * sizeof *route->nexthops);
}

bool resolution_equal(const struct resolution *a, const struct resolution *b)
{
    if (a == b || !a || !b)
        return a == b;
    struct route way;
    resolution_expand(b, &way);
    return has_hops(a, &way);
}
