/*
 * One DNS query to the machine's name servers, which never blocks. They are asked in their order:
 * the next one as soon as those before it have failed, or have been silent for a second.
 */
#pragma once

#include "base/event/clock.h"
#include "base/net/address.h"
#include "base/text/text.h"

struct lookup;

/* NULL if `query` is none. The lookup adds its sockets to the epoll set `events`. */
struct lookup *lookup_start(const uint8_t *query, size_t length, int events);
void lookup_free(struct lookup *lookup);

/* Call it when `events` is readable or the deadline has come. True once the lookup is over. */
bool lookup_advance(struct lookup *lookup);
nanos_t lookup_deadline(const struct lookup *lookup);

/* The best reply, which is empty if none came. */
const struct text *lookup_reply(const struct lookup *lookup);
/* The server that sent it; 0 if there is none, or it has an IPv6 address. */
ip4_t lookup_server(const struct lookup *lookup);

/* Appends the lines of resolv.conf by which this machine completes short names. */
void lookup_describe_search(struct text *out);
