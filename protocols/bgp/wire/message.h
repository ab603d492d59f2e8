/* BGP's messages, but for UPDATE (RFC 4271, section 4). Nothing in wire/ knows of a session. */
#pragma once

#include "base/net/address.h"
#include "base/net/bytes.h"

struct printout;

enum { BGP_PORT = 179, BGP_HEADER_SIZE = 19, BGP_MESSAGE_MAX = 4096 };
enum { BGP_OPEN = 1, BGP_UPDATE, BGP_NOTIFICATION, BGP_KEEPALIVE, BGP_ROUTE_REFRESH };

/* Stands for a 4-byte AS number in a field of two bytes (RFC 6793). */
enum { AS_TRANS = 23456 };

static inline uint16_t as_in_two_bytes(uint32_t as)
{
    return as > UINT16_MAX ? AS_TRANS : (uint16_t)as;
}

/* A set of families has a bit for each. */
#define FAMILY_BIT(family) (1U << (family))
#define FOREACH_FAMILY(each) for (enum family each = FAMILY_IP4; (each) <= FAMILY_IP6; (each)++)

/* The code of a NOTIFICATION, and its subcode in the low byte (sections 4.5 and 6; RFC 4486). */
#define BGP_ERRORS(X)                                                         \
    X(NOT_SYNCHRONIZED, 0x101, "connection not synchronized")                 \
    X(BAD_MESSAGE_LENGTH, 0x102, "bad message length")                        \
    X(BAD_MESSAGE_TYPE, 0x103, "bad message type")                            \
    X(MALFORMED_OPEN, 0x200, "OPEN message error")                            \
    X(UNSUPPORTED_VERSION, 0x201, "unsupported version number")               \
    X(BAD_PEER_AS, 0x202, "bad peer AS")                                      \
    X(BAD_IDENTIFIER, 0x203, "bad BGP identifier")                            \
    X(UNSUPPORTED_PARAMETER, 0x204, "unsupported optional parameter")         \
    X(UNACCEPTABLE_HOLD_TIME, 0x206, "unacceptable hold time")                \
    X(UNSUPPORTED_CAPABILITY, 0x207, "unsupported capability")                \
    X(MALFORMED_UPDATE, 0x300, "UPDATE message error")                        \
    X(MALFORMED_ATTRIBUTE_LIST, 0x301, "malformed attribute list")            \
    X(UNRECOGNIZED_ATTRIBUTE, 0x302, "unrecognized well-known attribute")     \
    X(OPTIONAL_ATTRIBUTE_ERROR, 0x309, "optional attribute error")            \
    X(INVALID_NETWORK_FIELD, 0x30a, "invalid network field")                  \
    X(HOLD_TIMER_EXPIRED, 0x400, "hold timer expired")                        \
    X(UNEXPECTED_MESSAGE, 0x500, "finite state machine error")                \
    X(UNEXPECTED_IN_OPEN_SENT, 0x501, "unexpected message in OpenSent")       \
    X(UNEXPECTED_IN_OPEN_CONFIRM, 0x502, "unexpected message in OpenConfirm") \
    X(UNEXPECTED_IN_ESTABLISHED, 0x503, "unexpected message in Established")  \
    X(CEASE, 0x600, "cease")                                                  \
    X(TOO_MANY_PREFIXES, 0x601, "maximum number of prefixes reached")         \
    X(ADMINISTRATIVE_SHUTDOWN, 0x602, "administrative shutdown")              \
    X(PEER_DECONFIGURED, 0x603, "peer de-configured")                         \
    X(ADMINISTRATIVE_RESET, 0x604, "administrative reset")                    \
    X(CONNECTION_REJECTED, 0x605, "connection rejected")                      \
    X(CONFIGURATION_CHANGE, 0x606, "other configuration change")              \
    X(CONNECTION_COLLISION, 0x607, "connection collision resolution")         \
    X(OUT_OF_RESOURCES, 0x608, "out of resources")

enum bgp_error {
#define BGP_ERROR_ENUMERATOR(symbol, number, name) BGP_##symbol = (number),
    BGP_ERRORS(BGP_ERROR_ENUMERATOR)
#undef BGP_ERROR_ENUMERATOR
};

/* The RFC's words for it. */
struct word bgp_error_word(unsigned error);

/* Why a session must end. */
struct notification {
    enum bgp_error error;
    struct reader data;  /* for the neighbour; it usually points into the bad message */
    struct error detail; /* for our own user; it may be empty */
};

/* For `return bgp_fail(...)`. It leaves no data. */
bool bgp_fail(struct notification *problem, enum bgp_error error, const char *format, ...)
    PRINTF_LIKE(3);

struct bgp_message {
    unsigned type; /* 0 if the stream does not hold a whole message yet */
    struct reader body;
};

/* Takes the next message off the stream. False if its header is bad. */
bool bgp_read_message(struct reader *stream, struct bgp_message *message,
                      struct notification *problem);

/* A message is written between these two calls, at the start of an empty writer. */
void bgp_begin_message(struct writer *out, unsigned type);
void bgp_end_message(struct writer *out);

struct bgp_open {
    uint32_t as;
    ip4_t identifier;
    uint16_t hold_time; /* in seconds; 0 for a session without KEEPALIVEs */

    /* Capabilities (RFC 5492). */
    uint8_t families;       /* RFC 4760 */
    bool four_byte_as;      /* RFC 6793 */
    bool route_refresh;     /* RFC 2918 */
    bool extended_next_hop; /* IPv6 next hops for IPv4 prefixes: RFC 8950 */
};

bool bgp_read_open(struct reader body, struct bgp_open *open, struct notification *problem);
void bgp_write_open(struct writer *out, const struct bgp_open *open);
void bgp_write_notification(struct writer *out, const struct notification *notification);
void bgp_write_route_refresh(struct writer *out, enum family family);
/* FAMILY_NONE if it asks for nothing that we have. */
enum family bgp_read_route_refresh(struct reader body);

/* The AFI and SAFI of RFC 4760. Only unicast is known, and the rest is FAMILY_NONE. */
enum { SAFI_UNICAST = 1 };
enum family bgp_family_of(unsigned afi, unsigned safi);
uint16_t bgp_afi_of(enum family family);

/* print.c: describes the messages of a TCP segment, for `trace`. */
void bgp_print(void *context, struct printout *out, struct reader bytes);
