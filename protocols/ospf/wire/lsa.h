/* Link-state advertisements as bytes (appendix A.4). Metrics for other types of service are
 * skipped. */
#pragma once

#include "base/net/bytes.h"
#include "base/net/ip4.h"
#include "protocols/ospf/wire/refusal.h"

enum lsa_type {
    LSA_ROUTER = 1,
    LSA_NETWORK,
    LSA_SUMMARY,
    LSA_ASBR_SUMMARY,
    LSA_EXTERNAL,
    LSA_NSSA = 7,
};

enum {
    LSA_HEADER_LENGTH = 20,
    LSA_LENGTH_MAX = 65535 - 48, /* it must fit one IP packet */

    /* Appendix B. Ages are in seconds. */
    MAX_AGE = 3600,
    MAX_AGE_DIFF = 900,
    LS_INFINITY = 0xffffff,
    INITIAL_SEQUENCE_NUMBER = -INT32_MAX,
    MAX_SEQUENCE_NUMBER = INT32_MAX,
    LINK_COST_MAX = 0xffff,
};

/* The Options field (A.2). */
enum {
    OPTION_E = 0x02, /* the area carries external LSAs */
    OPTION_N = 0x08, /* in a hello: the area is an NSSA */
    OPTION_P = 0x08, /* in an NSSA LSA: a border router is to translate it */
};

struct lsa_header {
    uint16_t age;
    uint8_t options, type;
    ip4_t id, router; /* the Link State ID and the Advertising Router */
    int32_t sequence;
    uint16_t checksum, length;
};

struct lsa_header lsa_header_read(struct reader *bytes);
void lsa_header_write(struct writer *out, const struct lsa_header *header);
/* Above 0 if `a` is the more recent instance, and 0 if they are the same (13.1). */
int lsa_compare(const struct lsa_header *a, const struct lsa_header *b);
/* Such as "router". NULL for a type that we do not know. */
const char *lsa_type_name(unsigned type);

/* Takes a whole LSA off the front; false if its length is impossible. */
bool lsa_split(struct reader *bytes, struct reader *lsa);
/* The functions below may only be given the body of an LSA that has passed. */
enum ospf_refusal lsa_check(struct reader lsa);
/* Sets the length and the checksum. */
void lsa_seal(struct lsa_header *header, struct reader body);

/* Router LSAs (A.4.2). */
enum { ROUTER_B = 0x01, ROUTER_E = 0x02, ROUTER_NT = 0x10 }; /* border, external, translator */
enum router_link_type { LINK_P2P = 1, LINK_TRANSIT, LINK_STUB, LINK_VIRTUAL };

struct router_link {
    ip4_t id, data;
    uint8_t type;
    uint16_t cost;
};

uint8_t router_lsa_flags(struct reader body);
struct reader router_lsa_links(struct reader body);
bool router_link_read(struct reader *links, struct router_link *link);
void router_lsa_begin(struct writer *body, uint8_t flags);
/* False if it does not fit. */
bool router_link_write(struct writer *body, struct router_link link);

/* A network LSA (A.4.3) is a mask, and then the ID of each attached router. */
struct reader network_lsa_routers(struct reader body);

/* What a summary, external or NSSA LSA says (A.4.4, A.4.5). Of a network LSA, only the prefix. */
struct lsa_route {
    struct prefix4 prefix; /* of an ASBR summary: the router's ID as a /32 */
    uint32_t metric;
    ip4_t forwarding;
    uint32_t tag;
    bool type_2;
};

struct lsa_route lsa_route_read(const struct lsa_header *header, struct reader body);
void lsa_route_write(struct writer *body, enum lsa_type type, const struct lsa_route *route);

/* For a mask whose ones are contiguous. */
static inline struct prefix4 prefix_of_mask(ip4_t address, ip4_t mask)
{
    return (struct prefix4){address & mask, (uint8_t)(mask ? 32 - __builtin_ctz(mask) : 0)};
}
