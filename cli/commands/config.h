/*
 * Files of commands: `source` and `confine` read them, `config show` and `config save` write them,
 * and `config diff` and `config apply` compare them.
 */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"

/* Adds the items of every module and setting. */
void config_of_node(const struct node *node, struct config *out);

bool config_run_source(struct call *call);
bool config_run_confine(struct call *call);
bool config_run_show(struct call *call);
bool config_run_save(struct call *call);

/* config_steps.c */
bool config_run_steps(struct call *call);
void config_render_steps(const json_t *reply, struct text *out);
