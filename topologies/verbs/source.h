/* The topology file that is the first word of `up`, `apply` and `validate`. */
#pragma once

#include "topologies/verbs/verb.h"

/* NULL if it has errors. The caller prints and frees the problems. */
struct topology *source_load(const struct invocation *invocation, struct problems *problems);
/* The caller frees it. NULL for what is no file of a folder: standard input, or a pipe. */
char *source_folder(const struct invocation *invocation);
/* "2 nodes, 1 link". */
struct word source_size(const struct topology *topology);
