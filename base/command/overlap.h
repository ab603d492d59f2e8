/* Checks on declarations: whether one is faulty, and whether two accept the same line. */
#pragma once

#include "base/command/command.h"
#include "base/command/grammar.h"
#include "base/error.h"

/* Fails if a bracket is unmatched or an argument is not declared. */
bool command_check(struct grammars *grammars, const struct command *command, struct error *error);

enum coverage { COVERS_NONE, COVERS_SOME, COVERS_ALL };

/*
 * How many of the lines of `other` the command `taker` accepts too. It is judged from sample lines:
 * each alternative, and each option on its own.
 */
enum coverage command_coverage(struct grammars *grammars, const struct command *taker,
                               const struct command *other);
