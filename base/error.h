/*
 * A function that can fail for a reason worth telling the user returns false or NULL, and leaves
 * one sentence in the caller's struct error: the cause, then the likely fix, with no full stop.
 */
#pragma once

#include "base/macros.h"

struct error {
    char text[512];
};

enum exit_status { EXIT_OK = 0, EXIT_REFUSED = 1, EXIT_USAGE = 2 };

/* Each of these accepts a NULL error, for callers that do not ask why. */
void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Adds ": " and the text of errno, which it preserves. */
void error_set_errno(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Puts context and ": " in front of what the error already says. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/* For `return fail(error, ...)`. Macros, so that analysers see the false. */
#define fail(...) (error_set(__VA_ARGS__), false)
#define fail_errno(...) (error_set_errno(__VA_ARGS__), false)
