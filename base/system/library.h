/*
 * Libraries that are opened on first use. Few nodes of a lab capture or reach the outside, and
 * linking libpcap and libslirp would cost every one of them start-up time and memory.
 */
#pragma once

#include "base/error.h"

/* A member that points to a library's function, with the name and type from its header. */
#define LIBRARY_FUNCTION(name) __typeof__ (&(name))(name)
/* How to fill that member of `*table`. */
#define LIBRARY_SYMBOL(table, name) \
    {                               \
#name, &(table)->name       \
    }

struct library_symbol {
    const char *name;
    void *pointer;
};

/*
 * Opens the first of `files` that exists, for good, and looks up the symbols. Both arrays end with
 * NULL. `package` is what the user is told to install.
 */
bool library_load(const char *const *files, const char *package,
                  const struct library_symbol *symbols, struct error *error);
