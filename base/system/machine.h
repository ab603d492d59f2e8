/* How much memory this process has taken, and how much more it can take. */
#pragma once

#include <stddef.h>

size_t machine_memory_used(void);

/*
 * The least that the machine, the process's control groups and its `ulimit -v` have to give, less
 * a reserve for others. SIZE_MAX if none of that can be read.
 */
size_t machine_memory_left(void);
