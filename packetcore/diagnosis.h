/*
 * Why a route may be missing, as each protocol sees it. A module with a `diagnose` hook is asked by
 * `explain node`, and `gtopo why` prints what it says.
 */
#pragma once

#include <jansson.h>

#include "base/net/address.h"

struct iface;

struct diagnosis {
    struct address destination; /* that has no route; none when the whole node is in question */
    bool refuses_transit;       /* other routers are told to send nothing through this one */
    const char *protocol;       /* the title of the module that is being asked */
    json_t *causes, *hidden;
};

/*
 * `cause` is a name for scripts, and the text continues "at r1, ...". Name the interface if the
 * cause holds there alone: `why` leaves it out unless that link is on the packet's way.
 */
void diagnosis_add(struct diagnosis *diagnosis, const char *cause, const struct iface *iface,
                   const char *format, ...) PRINTF_LIKE(4);
/* Says that a network is not meant to be reached through this interface, as behind a NAT. */
void diagnosis_hide(struct diagnosis *diagnosis, const struct iface *iface, struct prefix4 network);
