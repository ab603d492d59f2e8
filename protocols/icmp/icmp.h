/*
 * ICMP (RFC 792; RFC 1122, 3.2.2; RFC 1812, 4.3) and ICMPv6 (RFC 4443), which differ in little but
 * their numbers. Requests are answered and errors are sent on the forwarding path. Replies and
 * errors that arrive go to the control thread, where commands such as ping watch for those that
 * concern them.
 */
#pragma once

#include "packetcore/observe/printer.h"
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

enum icmp6_type {
    ICMP6_UNREACHABLE = 1,
    ICMP6_TOO_BIG = 2,
    ICMP6_TIME_EXCEEDED = 3,
    ICMP6_PARAMETER_PROBLEM = 4,
    ICMP6_ECHO = 128, /* all types below it are errors */
    ICMP6_ECHO_REPLY = 129,
};

enum icmp6_code {
    UNREACHABLE6_NO_ROUTE = 0,
    UNREACHABLE6_PROHIBITED = 1,
    UNREACHABLE6_BEYOND_SCOPE = 2,
    UNREACHABLE6_ADDRESS = 3,
    UNREACHABLE6_PORT = 4,
    PROBLEM_FIELD = 0,
    PROBLEM_NEXT_HEADER = 1,
    PROBLEM_OPTION = 2,
    PROBLEM_SPLIT_CHAIN = 3,
};

/* What a message says, in either family. Those from SAYS_UNREACHABLE on quote a packet. */
enum icmp_meaning {
    SAYS_OTHER,
    SAYS_ECHO,
    SAYS_ECHO_REPLY,
    SAYS_UNREACHABLE,
    SAYS_NO_PORT,
    SAYS_TOO_BIG,
    SAYS_TIME_EXCEEDED,
    SAYS_PARAMETER_PROBLEM,
    SAYS_REDIRECT, /* in IPv4 */
    SAYS_OTHER_ERROR,
};

/* The UDP ports that traceroutes probe. */
enum { TRACEROUTE_PORT = 33434, TRACEROUTE_PORT_LAST = 33689 };

struct icmp;

extern const struct module icmp_module, ping_module, traceroute_module;

struct icmp_message {
    enum family family;
    enum icmp_meaning meaning;
    uint8_t type, code;
    uint32_t rest; /* of the header: an echo's identifier and sequence, an MTU, a gateway */
    struct reader body;
};

static inline uint8_t icmp_protocol(enum family family)
{
    return family == FAMILY_IP6 ? IP6_ICMP : IP_PROTOCOL_ICMP;
}

/* Of a message that says "too big". A router older than RFC 1191 gives 0. */
static inline uint32_t icmp_mtu(const struct icmp_message *message)
{
    return message->family == FAMILY_IP6 ? message->rest : message->rest & 0xffff;
}

/* "port unreachable", "fragmentation needed, MTU 1400" and so on. */
struct word icmp_describe(const struct icmp_message *message);

/* An echo reply or an error that has arrived: the `detail` of a watcher's event. */
struct icmp_news {
    const struct datagram *datagram;
    struct icmp_message message;
    /* For an error: the packet that it quotes, from inside any tunnel. Else NULL. */
    const struct ip_summary *offender;
};

/* Neighbour discovery and MLD, whose messages are ICMPv6 too. */
struct icmp_discovery {
    struct receiver receiver; /* gets them once their checksum has been checked */
    /* Under the lock: tells the packet's source of a better first hop. It borrows the packet. */
    void (*redirect)(void *context, const gpacket_t *packet, struct address target);
    printer_fn *print;
};

/* Under the lock. False if a host may not obey the redirect that this packet carries. */
bool icmp_obey_redirect(struct icmp *icmp, const gpacket_t *packet, struct address destination,
                        struct address gateway);

/* The rest is for the control thread. chain_unsubscribe ends a watch. */
void icmp_watch(struct icmp *icmp, struct subscription *subscription,
                void (*notify)(void *, const struct event *), void *context);

/* An identifier for a run of echo requests. */
uint16_t icmp_new_identifier(struct icmp *icmp);

void icmp_set_discovery(struct icmp *icmp, struct icmp_discovery discovery);

struct echo_request {
    uint16_t identifier, sequence;
    uint8_t *bytes; /* room for the header, and then the data */
    size_t length;
    ip4_t waypoint; /* as for ip_send_via, or 0 */
};

bool icmp_send_echo(struct icmp *icmp, const struct ip_envelope *envelope,
                    const struct echo_request *request, struct error *error);

/* Whether the news answers an echo request with this identifier, and if so which. */
bool icmp_answers_echo(const struct icmp_news *news, uint16_t identifier, uint16_t *sequence);

/* Whether the news is an error about a UDP datagram from this port. */
bool icmp_concerns_port(const struct icmp_news *news, uint16_t source_port);
