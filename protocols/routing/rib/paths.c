#include "protocols/routing/rib/paths.h"

#include "packetcore/gnet/gnet.h"

enum { BACKUP = 0, FIRST_HOP = 1, KEYS_MAX = FIRST_HOP + ECMP_MAX };

static hop_key_t hop_key(struct nexthop hop)
{
    return hop.iface ? (hop_key_t)hop.iface << 32 | hop.gateway : 0;
}

static struct nexthop hop_of(hop_key_t key)
{
    return (struct nexthop){.gateway = (ip4_t)key, .iface = (uint16_t)(key >> 32)};
}

static struct fib_hop fib_hop_of(hop_key_t key)
{
    return (struct fib_hop){.gateway = hop_of(key).gateway, .iface = hop_of(key).iface};
}

/* Sorts the hops, so that the order in which a protocol found them makes no difference. */
static unsigned make_keys(const struct route *route, hop_key_t keys[KEYS_MAX])
{
    unsigned count = FIRST_HOP;
    keys[BACKUP] = hop_key(route->backup);
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        hop_key_t key = hop_key(route->nexthops[i]);
        unsigned at = count++;
        for (; at > FIRST_HOP && keys[at - 1] > key; at--)
            keys[at] = keys[at - 1];
        keys[at] = key;
    }
    return count;
}

static struct path_set *set_new(const hop_key_t *keys, unsigned count)
{
    struct path_set *set = xcalloc(1, sizeof *set + count * sizeof *keys);
    set->count = count;
    memcpy(set->hops, keys, count * sizeof *keys);

    struct fib_paths *paths = xcalloc(1, sizeof *paths + (count - FIRST_HOP) * sizeof *paths->hops);
    paths->backup = fib_hop_of(keys[BACKUP]);
    for (unsigned i = FIRST_HOP; i < count; i++)
        paths->hops[paths->count++] = fib_hop_of(keys[i]);
    set->forwarding = paths;
    return set;
}

static unsigned hash_keys(const hop_key_t *keys, unsigned count)
{
    uint64_t hash = 0;
    for (unsigned i = 0; i < count; i++)
        hash = hash_mix(hash + keys[i] + 1);
    return (unsigned)hash;
}

struct path_set *paths_intern(struct path_set **sets, const struct node *node,
                              const struct route *route)
{
    hop_key_t keys[KEYS_MAX];
    unsigned count = make_keys(route, keys);
    unsigned size = count * (unsigned)sizeof *keys;
    unsigned hash = hash_keys(keys, count);

    struct path_set *set;
    HASH_FIND_BYHASHVALUE(hh, *sets, keys, size, hash, set);
    if (!set) {
        set = set_new(keys, count);
        set->running = paths_find_running(set, node);
        HASH_ADD_KEYPTR_BYHASHVALUE(hh, *sets, set->hops, size, hash, set);
    }
    set->references++;
    return set;
}

void paths_release(struct path_set **sets, struct path_set *set)
{
    if (--set->references)
        return;
    HASH_DEL(*sets, set);
    free(set->forwarding);
    free(set);
}

bool paths_match(const struct path_set *set, const struct route *route)
{
    hop_key_t keys[KEYS_MAX];
    unsigned count = make_keys(route, keys);
    return count == set->count && memcmp(keys, set->hops, count * sizeof *keys) == 0;
}

bool paths_use(const struct path_set *set, uint16_t iface)
{
    for (unsigned i = 0; i < set->count; i++)
        if (hop_of(set->hops[i]).iface == iface)
            return true;
    return false;
}

uint32_t paths_find_running(const struct path_set *set, const struct node *node)
{
    uint32_t running = 0;
    for (unsigned i = 0; i < set->count; i++) {
        const struct iface *iface = core_iface(node->core, hop_of(set->hops[i]).iface);
        if (iface && iface->running)
            running |= 1U << i;
    }
    return running;
}

void paths_expand(const struct path_set *set, uint32_t chosen, struct route *route)
{
    route->backup = hop_of(chosen >> BACKUP & 1 ? set->hops[BACKUP] : 0);
    route->nexthop_count = 0;
    for (unsigned i = FIRST_HOP; i < set->count; i++)
        if (chosen >> i & 1)
            route->nexthops[route->nexthop_count++] = hop_of(set->hops[i]);
}
