/* What this process has taken of the machine, and how much more it can take. */
#pragma once

#include <stddef.h>

size_t machine_memory_used(void);

/*
 * The least that the machine, the process's control groups and its `ulimit -v` have to give, less
 * a reserve for others. SIZE_MAX if none of that can be read.
 */
size_t machine_memory_left(void);

/* Raises the limit on open descriptors as far as a process may, and returns it. */
size_t machine_allow_all_descriptors(void);
