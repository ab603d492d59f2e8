/* Why a PDU was refused: its key in `isis show counters`, and the same in words. */
#pragma once

#define ISIS_REFUSALS(X)                                                                          \
    X(MALFORMED, "malformed", "its lengths do not add up")                                        \
    X(UNSUPPORTED, "unsupported", "its version, type or ID length is not one that we speak")      \
    X(BAD_CHECKSUM, "bad_checksum", "the LSP's checksum is wrong")                                \
    X(ZERO_SEQUENCE, "zero_sequence", "the LSP has sequence number 0")                            \
    X(TOO_LONG, "too_long", "the LSP is too long to be passed on")                                \
    X(LEVEL_1, "level_1", "it is for level 1, and this router runs level 2 only")                 \
    X(INTERFACE_DISABLED, "interface_disabled", "IS-IS is off or passive on the interface")       \
    X(CIRCUIT_TYPE, "circuit_type", "one end is point-to-point and the other is a LAN")           \
    X(OWN_SYSTEM_ID, "own_system_id", "its sender has this router's system ID")                   \
    X(OTHER_SUBNET, "other_subnet", "its sender has no address in the interface's subnet")        \
    X(OTHER_NEIGHBOR, "other_neighbor", "its handshake is with another router or circuit")        \
    X(TOO_MANY_NEIGHBORS, "too_many_neighbors", "the LAN has more routers than a hello can list") \
    X(NO_ADJACENCY, "no_adjacency", "the adjacency with its sender is not up")                    \
    X(DATABASE_FULL, "database_full", "the database is full; 'isis limits -lsps' makes room")

enum refusal {
    ACCEPTED,
#define REFUSAL_ENUMERATOR(symbol, name, meaning) REFUSED_##symbol,
    ISIS_REFUSALS(REFUSAL_ENUMERATOR)
#undef REFUSAL_ENUMERATOR
        REFUSAL_COUNT
};

const char *refusal_name(enum refusal refusal);
const char *refusal_meaning(enum refusal refusal);
