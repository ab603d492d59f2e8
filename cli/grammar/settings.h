/* `set` and `get`, over the settings of every command group. */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"

bool settings_run_set(struct call *call);
bool settings_run_get(struct call *call);

/* NULL if there is none of that name. `error` may be NULL. */
const struct setting *settings_find(const struct node *node, const char *name, void **context,
                                    struct error *error);

void settings_offer_names(const struct node *node, struct completions *completions);

/* Adds a `set` line for each of the group's settings that has been changed. */
void settings_list_config(const struct command_group *group, struct config *out);
