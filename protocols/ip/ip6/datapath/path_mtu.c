/*
 * How large this node's own packets may be (RFC 8201). What "packet too big" taught it is forgotten
 * after a while, since the path may have grown wider.
 */
#include "protocols/ip/ip6/ip6.h"

#define PATH_MTU_LIFETIME (600 * SECOND)

struct ip_advice ip6_advice_for(const struct ip *ip, const struct iface *iface)
{
    if (iface && ip->ip6)
        VECTOR_FOREACH (link, &ip->ip6->advice)
            if (link->iface == iface->index)
                return link->advice;
    return (struct ip_advice){0};
}

static struct path_mtu *find_path(const struct ip6 *ip6, struct address destination)
{
    VECTOR_FOREACH (path, &ip6->path_mtus)
        if (address_equal(path->destination, destination))
            return path;
    return NULL;
}

unsigned ip6_path_mtu(const struct ip *ip, const struct iface *out, struct address destination)
{
    unsigned mtu = out->config.mtu, advised = ip6_advice_for(ip, out).mtu;
    const struct path_mtu *path = find_path(ip->ip6, destination);
    if (advised)
        mtu = MIN(mtu, advised);
    return path && path->expires > ip->core->now ? MIN(mtu, path->mtu) : mtu;
}

void ip_lower_path_mtu(struct ip *ip, struct address destination, uint32_t mtu)
{
    __auto_type paths = &ip->ip6->path_mtus;
    struct path_mtu *old = find_path(ip->ip6, destination);
    /* No link has less, and a message never raises what is known (RFC 8201, 4). */
    if (mtu < IP6_MTU_MIN || mtu >= MTU_MAX ||
        (old && old->expires > ip->core->now && old->mtu <= mtu))
        return;
    if (old || paths->count == PATH_MTUS_MAX)
        VECTOR_REMOVE(paths, old ? (size_t)(old - paths->items) : 0);
    VECTOR_PUSH(paths, (struct path_mtu){destination, mtu, ip->core->now + PATH_MTU_LIFETIME});
}
