/* Why a packet or an LSA was refused: its key in `ospf show counters`, and the same in words. */
#pragma once

#define OSPF_REFUSALS(X)                                                                         \
    X(MALFORMED, "malformed", "its lengths do not add up")                                       \
    X(UNSUPPORTED, "unsupported", "its version or type is not one that we speak")                \
    X(BAD_CHECKSUM, "bad_checksum", "its checksum is wrong")                                     \
    X(BAD_ROUTER_ID, "bad_router_id", "its router ID is 0.0.0.0")                                \
    X(AUTHENTICATION, "authentication", "it uses authentication, which this router lacks")       \
    X(INTERFACE_DISABLED, "interface_disabled", "OSPF is off or passive on the interface")       \
    X(OTHER_SUBNET, "other_subnet", "its sender is not in the interface's subnet")               \
    X(AREA, "area_mismatch", "the area differs")                                                 \
    X(DUPLICATE_ID, "duplicate_router_id", "the router ID is a duplicate")                       \
    X(MASK, "mask_mismatch", "the network mask differs")                                         \
    X(TIMERS, "timer_mismatch", "the hello or dead timers differ")                               \
    X(STUB_FLAG, "stub_mismatch", "the stub flag differs")                                       \
    X(NETWORK_TYPE, "network_type_mismatch", "the network type differs")                         \
    X(MTU, "mtu_mismatch", "the MTU differs")                                                    \
    X(TOO_MANY_NEIGHBORS, "too_many_neighbors", "the interface has no room for more neighbours") \
    X(NO_ADJACENCY, "no_adjacency", "its sender is not an adjacent neighbour")                   \
    X(LSA_MALFORMED, "lsa_malformed", "an LSA has an impossible length or field")                \
    X(LSA_CHECKSUM, "lsa_bad_checksum", "an LSA's checksum is wrong")                            \
    X(LSA_TYPE, "lsa_unknown_type", "an LSA is of an unknown type")                              \
    X(LSA_SCOPE, "lsa_wrong_area", "an LSA is of a type that this kind of area does not carry")  \
    X(LSA_TOO_SOON, "lsa_too_soon", "an LSA came within min-arrival of the one before")          \
    X(DATABASE_FULL, "database_full", "the database is full; 'ospf limits -lsas' makes room")

enum ospf_refusal {
    OSPF_ACCEPTED,
#define REFUSAL_ENUMERATOR(symbol, name, meaning) OSPF_REFUSED_##symbol,
    OSPF_REFUSALS(REFUSAL_ENUMERATOR)
#undef REFUSAL_ENUMERATOR
        OSPF_REFUSAL_COUNT
};

const char *ospf_refusal_name(enum ospf_refusal refusal);
const char *ospf_refusal_meaning(enum ospf_refusal refusal);
