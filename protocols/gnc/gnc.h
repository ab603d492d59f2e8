/* `gnc`: a chat between two nodes, like netcat. */
#pragma once

#include "packetcore/node.h"

extern const struct module gnc_module;
