/*
 * `explain` for a Linux host, whose kernel has no such command. The kernel is asked for its
 * devices and for each routing decision; what is left is to put the packet in a frame. Its
 * firewall is not asked.
 */
#pragma once

#include "topologies/analysis/courier.h"

/* A reply in the form of `explain`, for the frames that reach the kernel, or its own packet. */
json_t *kernel_explain(struct courier *courier, struct visit *visit);
