/*
 * The limits and defaults that a node and gtopo must agree on. gtopo checks a topology against the
 * limits before any node starts, and leaves the defaults out of what it writes.
 */
#pragma once

#include "base/event/clock.h"

/* Interfaces. */
enum { IFACE_NAME_MAX = 15, IFACE_COUNT_MAX = 1024 };
enum { VIRTUAL_IFACE_COUNT_MAX = 16384 }; /* on a simulated clock, where they need no threads */
enum { MTU_MIN = 68, MTU_DEFAULT = 1500, MTU_MAX = 9216 };
enum { METRIC_DEFAULT = 10, METRIC_MAX = 0xfffffe };
enum { VLAN_MAX = 4094 };

/* Links and queues. Sizes are in packets. */
enum { QUEUE_SIZE_DEFAULT = 256, OUTPUT_LIMIT_DEFAULT = 1000, QUEUE_SIZE_MAX = 1000000 };
#define IMPAIRMENT_DELAY_MAX (60 * SECOND)
/* In the order of enum discipline_kind. The first is the default. */
#define DISCIPLINE_NAMES "taildrop", "dropfront", "droponfull", "red", "codel"

/* A traceroute, whether a node runs it or gtopo does. */
enum { TRACEROUTE_HOPS_DEFAULT = 64, TRACEROUTE_TRIES = 2, TRACEROUTE_SILENT_HOPS_MAX = 4 };
