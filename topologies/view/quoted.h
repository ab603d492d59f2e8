/* Strings in double quotes, as DOT and Prometheus both write them. */
#pragma once

#include "base/text/text.h"

/*
 * Line breaks become \n, and what is not printable shows as \xNN. `ampersand`, unless NULL, is
 * written in place of each &.
 */
void quoted_append(struct text *out, const char *string, const char *ampersand);
