/* Sending from the control thread: the checks before a packet is made, and the words after. */
#include "protocols/ip/state.h"

bool ip_prepare(struct ip *ip, const struct ip_envelope *envelope, size_t length,
                struct error *error)
{
    if (!envelope->iface)
        rib_commit(ip->rib);
    if (envelope->options.left > IP_OPTIONS_MAX || envelope->options.left % 4)
        return fail(error, "IP options take a multiple of 4 bytes, %d at most", IP_OPTIONS_MAX);
    size_t room = IP_LENGTH_MAX - ip_plain_header_length(envelope->destination.family) -
                  envelope->options.left;
    return length <= room ||
           fail(error, "%zu bytes do not fit an IP packet, which holds %zu", length, room);
}

bool ip_explain_refusal(const struct ip_envelope *envelope, const struct ip_draft *draft,
                        struct error *error)
{
    if (!draft->refusal)
        return true;
    struct word destination = address_word(envelope->destination);
    const struct iface *iface = draft->way.iface;
    bool is_ip6 = envelope->destination.family == FAMILY_IP6;
    switch (draft->refusal) {
    case DROP_IP_NO_ROUTE:
        return fail(error, "no route to %s; see `route show%s`", destination.text,
                    is_ip6 ? " -6" : "");
    case DROP_IP6_OFF:
        return fail(error, "%s has no IPv6 address; give it one, or see `ipv6 enable`",
                    iface ? iface->name : "this node");
    case DROP_IP6_NO_ZONE:
        return fail(error, "%s can be on any link; name one, as in %s%%eth0", destination.text,
                    destination.text);
    case DROP_IP_NO_SOURCE:
        if (is_ip6)
            return fail(error, "no IPv6 address of %s is ready for use; see `ipv6 show`",
                        iface->name);
        return fail(error, "this node has no address to send from; give %s one", iface->name);
    case DROP_IP_TOO_BIG:
        if (draft->way.mtu < iface->config.mtu)
            return fail(error, "the packet exceeds the path's MTU, %u, and may not be fragmented",
                        draft->way.mtu);
        return fail(error, "the packet exceeds the MTU of %s, %u, and may not be fragmented",
                    iface->name, iface->config.mtu);
    default:
        return fail(error, "cannot send to %s: %s", destination.text, drop_meaning(draft->refusal));
    }
}

bool ip_send(struct ip *ip, const struct ip_envelope *envelope, const void *payload, size_t length,
             struct error *error)
{
    if (!ip_prepare(ip, envelope, length, error))
        return false;
    core_lock(ip->core);
    struct ip_draft draft = ip_draft(ip, envelope, length);
    if (length)
        memcpy(draft.payload, payload, length);
    ip_post(ip, &draft);
    core_unlock(ip->core);
    return ip_explain_refusal(envelope, &draft, error);
}

bool ip_find_path(struct ip *ip, const struct ip_envelope *envelope, struct ip_path *path,
                  struct error *error)
{
    struct ip_draft draft = {0};
    rib_commit(ip->rib);
    core_lock(ip->core);
    draft.refusal = ip_find_way(ip, envelope, false, &draft.way);
    core_unlock(ip->core);
    *path = (struct ip_path){draft.way.iface, draft.way.source, draft.way.mtu};
    return ip_explain_refusal(envelope, &draft, error);
}
