/* Which of its addresses a node sends from (RFC 6724, 5). */
#include "protocols/ip/ip6/ip6.h"

/* Each rule outweighs all below it. The length of the common prefix comes last. */
enum {
    RIGHT_SCOPE = 1 << 11,
    NOT_DEPRECATED = 1 << 10,
    ON_THE_WAY_OUT = 1 << 9,
    LOOPBACK = 1 << 8
};

enum { SCOPE_LINK = 2 };

struct candidate {
    struct address address;
    unsigned score;
};

static bool has_link_scope(struct address address)
{
    return address_is_link_local(address) ||
           (address_is_multicast(address) && (address.words[0] >> 16 & 0xf) <= SCOPE_LINK);
}

static unsigned common_prefix_length(struct prefix own, struct address other)
{
    for (unsigned i = 0; i < ADDRESS_WORDS; i++) {
        uint32_t difference = own.address.words[i] ^ other.words[i];
        if (difference)
            return MIN(32 * i + (unsigned)__builtin_clz(difference), own.length);
    }
    return own.length;
}

static void consider(const struct iface *iface, const struct iface *out, struct address destination,
                     struct candidate *best)
{
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6) {
        struct address address = own->prefix.address;
        if (!iface->config.up || !iface_address_is_usable(own) || address_is_loopback(address) ||
            (iface != out && address_is_link_local(address)))
            continue;
        unsigned score = 1 + common_prefix_length(own->prefix, destination);
        score += address_is_link_local(address) == has_link_scope(destination) ? RIGHT_SCOPE : 0;
        score += own->state == ADDRESS_PREFERRED ? NOT_DEPRECATED : 0;
        score += iface == out ? ON_THE_WAY_OUT : iface_is_loopback(iface) ? LOOPBACK : 0;
        if (score > best->score)
            *best = (struct candidate){address, score};
    }
}

struct address ip6_choose_source(const struct ip *ip, const struct iface *out,
                                 struct address destination)
{
    struct candidate best = {0};
    consider(out, out, destination, &best);
    if (has_link_scope(destination) || best.score >= RIGHT_SCOPE + NOT_DEPRECATED)
        return best.address;
    GNET_FOREACH (iface, ip->node)
        consider(iface, out, destination, &best);
    return best.address;
}
