/* Typed arguments: reading one, and listing the values that it can take. */
#pragma once

#include "base/command/call.h"
#include "base/command/grammar.h"

/* Reads `value->text` into the rest of `value`. `error` may be NULL. */
bool argument_parse(const struct argument *argument, const struct node *node, struct value *value,
                    struct error *error);

/*
 * The same for an address that is given as a node's name. `address` gets the text that the name
 * stands for. A name that is not found leaves `error` as it is, or adds to it.
 */
bool argument_parse_name(const struct argument *argument, const struct node *node,
                         const struct text *names, struct value *value, struct word *address,
                         struct error *error);

/* Whether a unit may follow as a word of its own. */
bool argument_has_unit(const struct argument *argument);

/* Offers its choices or live names. `context` is that of the command's group. */
void argument_offer(const struct argument *argument, const struct node *node, void *context,
                    struct completions *completions);

/* Appends its help and the values that it takes. */
void argument_describe(const struct argument *argument, struct text *out);
