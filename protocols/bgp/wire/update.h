/* The UPDATE message (RFC 4271, section 4.3), with the error handling of RFC 7606. */
#pragma once

#include "protocols/bgp/wire/message.h"
#include "protocols/routing/policy/as_path.h"

/* The type codes of path attributes. */
enum {
    TYPE_ORIGIN = 1,
    TYPE_AS_PATH,
    TYPE_NEXT_HOP,
    TYPE_MED,
    TYPE_LOCAL_PREF,
    TYPE_ATOMIC_AGGREGATE,
    TYPE_AGGREGATOR,
    TYPE_COMMUNITIES,
    TYPE_ORIGINATOR_ID,
    TYPE_CLUSTER_LIST,
    TYPE_MP_REACH_NLRI = 14,
    TYPE_MP_UNREACH_NLRI,
    TYPE_EXTENDED_COMMUNITIES,
    TYPE_AS4_PATH,
    TYPE_AS4_AGGREGATOR,
    TYPE_LARGE_COMMUNITIES = 32,
};

enum { FLAG_OPTIONAL = 0x80, FLAG_TRANSITIVE = 0x40, FLAG_PARTIAL = 0x20, FLAG_LONG = 0x10 };
enum { OPTIONAL_TRANSITIVE = FLAG_OPTIONAL | FLAG_TRANSITIVE };
enum { SEGMENT_SET = 1, SEGMENT_SEQUENCE = 2 };
enum origin { ORIGIN_IGP, ORIGIN_EGP, ORIGIN_INCOMPLETE };

/* The value of ATTRIBUTE_BGP_AGGREGATOR. */
struct aggregator {
    uint32_t as;
    ip4_t identifier;
};

/* Either may be none. Only IPv6 has the second (RFC 2545). */
struct next_hop {
    struct address global, link_local;
};

/* To and from ATTRIBUTE_BGP_NEXT_HOP. The attribute points to its argument. */
struct attribute next_hop_attribute(const struct next_hop *next_hop);
struct next_hop next_hop_of(const struct attributes *set);

/* What two neighbours have agreed on, as far as it changes an UPDATE. */
struct update_format {
    bool four_byte_as, extended_next_hop;
    bool internal; /* both are in one AS */
};

/* Prefixes of one family, as they are on the wire. They have been checked. */
struct nlri {
    enum family family;
    struct reader bytes;
    struct next_hop next_hop; /* of announced ones */
};

/* False at the end. */
bool nlri_next(struct nlri *nlri, struct prefix *prefix);

/* IPv4 prefixes have fields of their own. Any family may use the two attributes of RFC 4760. */
enum { NLRI_PLAIN, NLRI_MULTIPROTOCOL, NLRI_PLACES };

struct update {
    struct nlri withdrawn[NLRI_PLACES], announced[NLRI_PLACES];
    /* If not NULL, the announced prefixes count as withdrawn, and this says why. */
    const char *malformed;
    /* All but the next hop. They point into the fields below. */
    struct attribute attributes[ATTRIBUTE_COUNT];

    uint32_t numbers[ATTRIBUTE_COUNT];
    struct aggregator aggregator;
    uint32_t as_path[BGP_MESSAGE_MAX];
    uint32_t communities[BGP_MESSAGE_MAX / 4], cluster_list[BGP_MESSAGE_MAX / 4];
    uint8_t unknown[BGP_MESSAGE_MAX];
};

/* False if the message is so broken that its prefixes cannot be found, which ends the session. */
bool update_read(struct reader body, struct update_format format, struct update *update,
                 struct notification *problem);

/*
 * Writes one message with as many of the prefixes as fit, and returns how many those are: 0 if the
 * attributes leave no room. The prefixes are of one family. NULL attributes withdraw them.
 */
size_t update_write(struct writer *out, struct update_format format,
                    const struct attributes *attributes, const struct prefix *prefixes,
                    size_t count);

/* as_path.c */
/* Fills `numbers`, which has room for BGP_MESSAGE_MAX. False if the path is malformed. */
bool as_path_decode(struct reader value, bool four_byte_as, uint32_t *numbers, size_t *count);
void as_path_encode(struct writer *out, struct as_path path, bool four_byte_as);
/* Puts the true numbers of an AS4_PATH into a decoded path, and returns its new count. */
size_t as_path_restore(uint32_t *numbers, size_t count, struct reader as4_path);
