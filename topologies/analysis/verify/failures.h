/*
 * Tries every single link failure, in a virtual copy of a lab. After each cut the clock is stepped,
 * and the tables are walked as `verify` does whenever a node has changed. A pair's outage is the
 * time for which that walk does not arrive.
 */
#pragma once

#include "topologies/lab/lab.h"

/* What `gtopo verify --failures 1 --json` prints, or NULL. Interrupts must be held. */
json_t *failures_try(const struct lab *lab, progress_t *progress, struct error *error);
/* Appends that report for people. */
void failures_render(const json_t *report, struct text *out);
