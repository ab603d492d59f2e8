/* Adding and removing paths, and the next hops that they share. */
#include "protocols/bgp/instance.h"

enum { NEXT_HOPS_MAX = 16384 }; /* of one session */

const struct attributes *path_accepted(const struct bgp *bgp, const struct path *path)
{
    return attributes_at(rib_attributes(bgp->rib), path->accepted);
}

const struct attributes *path_received(const struct bgp *bgp, const struct path *path)
{
    return attributes_at(rib_attributes(bgp->rib), path->received);
}

/* How many of the session's sources come before this next hop. */
static size_t position_of(const struct session *session, struct address gateway)
{
    size_t low = 0;
    for (size_t high = session->sources.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (address_compare(session->sources.items[middle]->hop.gateway, gateway) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void next_hop_changed(void *bgp)
{
    table_sweep_request(bgp);
}

/* A next hop on the link of a session that ends with that link needs no watching. */
static struct path_source *source_new(struct session *session, struct address gateway)
{
    const struct peer *peer = session->peer;
    const struct iface *link = peer_link(peer);
    struct path_source *source = NEW(struct path_source);
    *source = (struct path_source){FROM_NEIGHBOUR, .session = session, .hop = {gateway}};
    bool is_neighbour = link && !peer->tracker && !iface_has_address(link, gateway) &&
                        (address_equal(gateway, peer->address) || iface_subnet_of(link, gateway));
    if (is_neighbour || (link && address_is_link_local(gateway)))
        source->hop.iface = link->index;
    else
        rib_track(peer->bgp->rib, &source->tracker, gateway, next_hop_changed, peer->bgp);
    return source;
}

struct path_source *source_get(struct session *session, struct next_hop next_hop)
{
    bool on_link = next_hop.link_local.family && session->peer->iface;
    struct address gateway = on_link ? next_hop.link_local : next_hop.global;
    size_t at = position_of(session, gateway), count = session->sources.count;
    if (at < count && address_equal(session->sources.items[at]->hop.gateway, gateway))
        return session->sources.items[at];
    if (count == NEXT_HOPS_MAX)
        return NULL;

    struct path_source *source = source_new(session, gateway);
    VECTOR_INSERT(&session->sources, at, source);
    return source;
}

static void source_release(struct path_source *source)
{
    if (--source->references || source->kind < FROM_NEIGHBOUR)
        return;
    if (source->session)
        VECTOR_REMOVE(&source->session->sources, position_of(source->session, source->hop.gateway));
    rib_untrack(&source->tracker);
    free(source);
}

void sources_abandon(struct session *session)
{
    VECTOR_FOREACH (source, &session->sources) {
        (*source)->kind = FROM_ENDED_SESSION;
        (*source)->session = NULL;
    }
    if (session->sources.count)
        table_sweep_request(session->peer->bgp);
    free(session->sources.items);
}

/* Section 9.1.2.1. A default route would make every next hop look reachable. */
bool source_resolves(const struct bgp *bgp, const struct path_source *source)
{
    if (!source->tracker.gateway)
        return true;
    struct reachability way = rib_tracked(&source->tracker);
    return way.reachable && (way.via.length || bgp_is_on(bgp, SWITCH_RESOLVE_VIA_DEFAULT));
}

struct path *path_find(struct destination *destination, enum source_kind kind,
                       const struct session *session)
{
    FOREACH_PATH (path, destination)
        if (path->source->session == session && path->source->kind == kind)
            return path;
    return NULL;
}

static void release(struct bgp *bgp, struct destination *destination, const struct path *path)
{
    if (destination->has_best && path == destination_paths(destination)) {
        destination->has_best = false;
        destination->best_replaced = true;
    }
    if (path->source->session && path->accepted)
        path->source->session->accepted[destination->family]--;
    attributes_release(path_received(bgp, path));
    attributes_release(path_accepted(bgp, path));
    source_release(path->source);
}

void path_store(struct bgp *bgp, struct destination *destination, struct path *old,
                struct path_source *source, const struct attributes *received,
                const struct attributes *accepted)
{
    struct path path = {source, attributes_index(received), attributes_index(accepted)};
    if (old && old->source == source && old->accepted == path.accepted) {
        attributes_hold(received);
        attributes_release(path_received(bgp, old));
        old->received = path.received;
        return;
    }
    source->references++;
    attributes_hold(received);
    attributes_hold(accepted);
    if (source->session && accepted)
        source->session->accepted[destination->family]++;
    if (old)
        release(bgp, destination, old);
    *(old ? old : destination_add_path(&bgp->table, destination)) = path;
    bgp->changes++;
}

void path_remove(struct bgp *bgp, struct destination *destination, struct path *path)
{
    release(bgp, destination, path);
    destination_remove_path(&bgp->table, destination, path);
    if (destination->path_count == 0)
        table_sweep_tidy_later(bgp);
    bgp->changes++;
}
