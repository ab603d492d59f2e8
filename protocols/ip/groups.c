/* Joining and leaving multicast groups. */
#include "protocols/ip/state.h"

void ip_join(struct ip *ip, const struct iface *iface, struct address group)
{
    core_lock(ip->core);
    struct membership *membership = ip_find_membership(ip, iface->index, group);
    if (membership)
        membership->users++;
    else
        VECTOR_PUSH(&ip->memberships, (struct membership){group, iface->index, 1});
    core_unlock(ip->core);
}

void ip_leave(struct ip *ip, const struct iface *iface, struct address group)
{
    core_lock(ip->core);
    struct membership *membership = ip_find_membership(ip, iface->index, group);
    if (membership && --membership->users == 0)
        VECTOR_REMOVE(&ip->memberships, (size_t)(membership - ip->memberships.items));
    core_unlock(ip->core);
}

void ip_end_memberships(struct ip *ip, const struct iface *iface)
{
    core_lock(ip->core);
    for (size_t i = ip->memberships.count; i-- > 0;)
        if (ip->memberships.items[i].iface == iface->index)
            VECTOR_REMOVE(&ip->memberships, i);
    core_unlock(ip->core);
}
