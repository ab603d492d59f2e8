/* A lab's counters in Prometheus's text format. */
#pragma once

#include "topologies/lab/lab.h"

/* Asks every node, and appends the result. One that does not answer has only `grouter_up 0`. */
void metrics_write(const struct lab *lab, struct text *out);
