/* What the files of ICMP share. */
#pragma once

#include "protocols/icmp/icmp.h"
#include "protocols/ip/datapath/transport.h"

/* Errors of different kinds never use up each other's allowance. */
enum allowance {
    ALLOW_EXPIRED,
    ALLOW_PROBED,
    ALLOW_TOO_BIG,
    ALLOW_REDIRECT,
    ALLOW_OTHER,
    ALLOW_KINDS
};
enum { ALLOWANCE_SHARES = 16 };

struct icmp_counters {
    uint64_t echoes_answered, errors_sent, errors_limited, errors_received, redirects_obeyed;
};

struct icmp {
    struct node *node;
    struct core *core;
    struct ip *ip;
    struct inbox *inbox;

    /* Under the core lock. */
    bool answers_broadcasts;
    uint32_t error_rate; /* a second, for one kind and one share of the sources */
    nanos_t spent_until[ALLOW_KINDS][ALLOWANCE_SHARES];
    struct icmp_counters counters;
    struct icmp_discovery discovery;

    /* The control thread's. */
    struct chain watchers;
    uint16_t identifier;
};

/* message.c */
enum icmp_meaning icmp_meaning_of(enum family family, uint8_t type, uint8_t code);
bool icmp_parse(struct reader bytes, enum family family, struct icmp_message *message);
/* Writes the header and the checksum of an IPv4 message whose body is in place. */
void icmp_finish(uint8_t *bytes, size_t length, uint8_t type, uint8_t code, uint32_t rest);
/* The same for the payload of a draft of either family, which it then posts. Under the lock. */
bool icmp_post(struct icmp *icmp, struct ip_draft *draft, uint8_t type, uint8_t code,
               uint32_t rest);
/* 0 for a message in this packet that is intact. */
uint16_t icmp_checksum(const gpacket_t *packet, struct reader message);

static inline bool icmp_is_error(const struct icmp_message *message)
{
    return message->meaning >= SAYS_UNREACHABLE;
}

/* describe.c */
printer_fn icmp_print, icmp6_print;

/* error.c and input.c, under the lock */
void icmp_report_rejection(void *context, const gpacket_t *packet, enum drop_reason reason,
                           uint32_t detail);
void icmp_report_detour(void *context, const gpacket_t *packet, struct address gateway);
void icmp_input(void *context, struct batch *batch);
