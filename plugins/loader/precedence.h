/*
 * Who runs a line that fits two commands. The rule keeps every script's meaning from one release to
 * the next: the commands of the first release come first, then plug-ins in the order of their
 * loading, and last the built-in commands that were added since, whose names a plug-in may have had
 * first.
 */
#pragma once

#include "base/command/call.h"

/*
 * Warns, in the log and to `call`, of each of a plug-in's commands that is faulty or shares a line
 * with another. They are not yet in the catalog. Sets `leads[i]` if command i must come before the
 * built-in ones there.
 */
void precedence_review(struct call *call, const char *plugin, const struct command *commands,
                       bool *leads);
