/*
 * The handlers of `arp` and `nd`, for other protocols to put in their commands. The module's state
 * must begin with its struct resolver. The arguments are IP, MAC, IF and -unbound.
 */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"

bool neighbour_run_show(struct call *call);
bool neighbour_run_add(struct call *call);
bool neighbour_run_del(struct call *call);
bool neighbour_run_resolve(struct call *call);
void neighbour_list_config(void *state, struct config *out);
