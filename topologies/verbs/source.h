/* The topology file that is the first word of `up`, `apply`, `validate` and `play`. */
#pragma once

#include "topologies/verbs/verb.h"

/* NULL if it has errors. The caller prints and frees the problems. */
struct topology *source_load(const struct invocation *invocation, struct problems *problems);
/* The caller frees it. NULL for what is no file of a folder: standard input, or a pipe. */
char *source_folder(const struct invocation *invocation);
/* Of a lab that is about to start: --seed, which only a virtual one may be given. */
bool source_seed(const struct invocation *invocation, uint64_t *seed, struct error *error);
/* "2 nodes, 1 link". */
struct word source_size(const struct topology *topology);
