/* `set` and `get`, over the settings of every command group. */
#pragma once

#include "base/call.h"

bool settings_run_set(struct call *call);
bool settings_run_get(struct call *call);

void settings_offer_names(const struct node *node, struct completions *completions);

/* Appends a `set` line for each of the group's settings that has been changed. */
void settings_write_config(const struct command_group *group, struct text *out);
