/* What a node is made of. */
#pragma once

#include "packetcore/node.h"

/* In order of creation, which is also the order of `help` and `config show`; ends with NULL. */
const struct module *const *grouter_modules(void);
