/* What could stand at the end of an unfinished line: for Tab, and for `?`. */
#pragma once

#include "base/command/command.h"

/* Offers each word that could finish the last one of `text`, once. File names start at `folder`;
 * NULL offers none. */
void complete_line(const struct node *node, const char *folder, const char *text,
                   struct completions *completions);

/* Appends the same possibilities, a line each, with their help. */
void complete_describe(const struct node *node, const char *text, struct text *out);
