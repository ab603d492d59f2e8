/*
 * The steps from one configuration to another. First all that must go is removed, last item first,
 * and then all that is new is made, first item first. So the node never holds parts of both that
 * could clash, such as one address on two interfaces. An item that is the same in both is left
 * alone, unless something that it needs must be made again.
 */
#pragma once

#include "base/command/config.h"

/* Appends the steps, one a line. Returns whether any of them could affect routing. */
bool config_diff(const struct config *from, const struct config *to, struct text *steps);
