/* What `validate` checks, which `play` checks too before it starts a lab. */
#pragma once

#include "topologies/verbs/verb.h"

/* As source_load, but the config lines and events must be sound as well. */
struct topology *validate_source(const struct invocation *invocation, struct problems *problems);
