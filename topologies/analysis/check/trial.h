/* One check while it is tried. Only check.c and route.c use this. */
#pragma once

#include "topologies/analysis/check/check.h"
#include "topologies/analysis/why/why.h"

enum outcome { OUTCOME_PASSED, OUTCOME_FAILED, OUTCOME_NOT_RUN };

struct trial {
    const struct topo_check *check;
    struct network *network;
    const struct topo_node *from;
    const struct topo_node *to; /* NULL if no node has the address */
    struct address address;     /* where packets are sent */
    struct text message;
    json_t *why;
};

/* Sets the message, and returns the outcome. */
enum outcome trial_conclude(struct trial *trial, enum outcome outcome, const char *format, ...)
    PRINTF_LIKE(3);
/* The answer for the check's packet, which the trial keeps. NULL without `to`. */
const json_t *trial_ask_why(struct trial *trial);

enum outcome trial_route(struct trial *trial);
