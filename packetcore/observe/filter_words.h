/*
 * Keeps host names out of a capture filter. libpcap would ask the DNS about them: outside the lab,
 * and with the node waiting. Names of ports and protocols come from local tables, and may stay.
 */
#pragma once

#include "base/error.h"

/*
 * Returns the expression with spaces around each word, so that libpcap finds the very words that
 * were checked; the caller frees it. NULL if a word could be a host's name, or there are too many.
 * `is_name` tells names from libpcap's keywords, numbers and addresses.
 */
char *filter_words_check(const char *expression, bool (*is_name)(void *context, const char *word),
                         void *context, struct error *error);
