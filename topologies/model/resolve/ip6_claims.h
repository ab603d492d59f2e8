/* A set of IPv6 subnets or addresses that are taken. */
#pragma once

#include "base/net/ip6.h"
#include "topologies/model/topology.h"

struct ip6_claim {
    struct prefix prefix;
    unsigned line;
};

struct ip6_claims {
    VECTOR(struct ip6_claim) list;
    size_t sorted;
};

void ip6_claim(struct ip6_claims *claims, struct prefix prefix, unsigned line);
/* Claims that overlap are reported, unless `problems` is NULL. */
void ip6_claims_sort(struct ip6_claims *claims, struct problems *problems);
/* Whether it overlaps any that were there at the last sorting. */
bool ip6_is_claimed(const struct ip6_claims *claims, struct prefix prefix);

/* A subnet's own address is for anycast, except in a /127 (RFC 6164). */
static inline unsigned ip6_first_host(struct prefix subnet)
{
    return subnet.length < 127;
}

/* How many interfaces it has addresses for, up to more than any lab has. */
static inline uint64_t ip6_subnet_room(struct prefix subnet)
{
    return (1ULL << MIN(128 - subnet.length, 32)) - ip6_first_host(subnet);
}
