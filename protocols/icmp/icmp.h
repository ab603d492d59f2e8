/*
 * ICMP (RFC 792; RFC 1122, 3.2.2; RFC 1812, 4.3). Requests are answered and errors are sent on the
 * forwarding path. Replies and errors that arrive go to the control thread, where commands such as
 * ping watch for those that concern them.
 */
#pragma once

#include "protocols/ip/ip.h"

enum { ICMP_CHECKSUM_AT = 2, ICMP_REST_AT = 4, ICMP_HEADER_LENGTH = 8 };

enum icmp_type {
    ICMP_ECHO_REPLY = 0,
    ICMP_UNREACHABLE = 3,
    ICMP_SOURCE_QUENCH = 4,
    ICMP_REDIRECT = 5,
    ICMP_ECHO = 8,
    ICMP_TIME_EXCEEDED = 11,
    ICMP_PARAMETER_PROBLEM = 12,
    ICMP_TIMESTAMP = 13,
    ICMP_TIMESTAMP_REPLY = 14,
    ICMP_LAST_QUERY = 18,
};

enum icmp_code {
    UNREACHABLE_NET = 0,
    UNREACHABLE_HOST = 1,
    UNREACHABLE_PROTOCOL = 2,
    UNREACHABLE_PORT = 3,
    UNREACHABLE_TOO_BIG = 4,
    UNREACHABLE_PROHIBITED = 13,
    REDIRECT_HOST = 1,
    EXCEEDED_IN_TRANSIT = 0,
    EXCEEDED_IN_REASSEMBLY = 1,
};

/* The UDP ports that traceroutes probe. */
enum { TRACEROUTE_PORT = 33434, TRACEROUTE_PORT_LAST = 33689 };

struct icmp;

extern const struct module icmp_module, ping_module, traceroute_module;

struct icmp_message {
    uint8_t type, code;
    uint32_t rest; /* of the header: an echo's identifier and sequence, an MTU, a gateway */
    struct reader body;
};

/* "port unreachable", "fragmentation needed, MTU 1400" and so on. */
struct word icmp_describe(const struct icmp_message *message);

/* An echo reply or an error that has arrived: the `detail` of a watcher's event. */
struct icmp_news {
    const struct datagram *datagram;
    struct icmp_message message;
    /* For an error: the header that it quotes, from inside any tunnel, and what follows that. */
    const uint8_t *offender;
    struct reader offender_payload;
};

/* The rest is for the control thread. chain_unsubscribe ends a watch. */
void icmp_watch(struct icmp *icmp, struct subscription *subscription,
                void (*notify)(void *, const struct event *), void *context);

/* An identifier for a run of echo requests. */
uint16_t icmp_new_identifier(struct icmp *icmp);

/* Fills in the header of an echo request of `length` bytes, whose data is in place. */
void icmp_write_echo(uint8_t *bytes, size_t length, uint16_t identifier, uint16_t sequence);

/* Whether the news answers an echo request with this identifier, and if so which. */
bool icmp_answers_echo(const struct icmp_news *news, uint16_t identifier, uint16_t *sequence);

/* Whether the news is an error about a UDP datagram from this port. */
bool icmp_concerns_port(const struct icmp_news *news, uint16_t source_port);
