/* Help and the command reference, both made from the declarations. */
#pragma once

#include "base/command/call.h"
#include "packetcore/node.h"

/* Appends the first sentence of a command's help. */
void help_append_summary(const struct command *command, struct text *out);

/* A command's grammar from its name on, so without a `[no]` in front. */
const char *help_from_name(const struct command *command);

/* `help [COMMAND]`. Its context is unused. */
bool help_run(struct call *call);
void help_render_overview(const json_t *reply, struct text *out);
void help_render_details(const json_t *reply, struct text *out);
/* Offers the first word of each command. */
void help_offer_commands(const struct node *node, struct completions *completions);

/* Appends a page of Markdown on a node's commands and settings. */
void help_write_reference(const struct node *node, struct text *out);
