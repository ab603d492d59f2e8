/* OSPF packets in words, for `trace`. */
#pragma once

#include "packetcore/observe/printer.h"

void ospf_print(void *context, struct printout *out, struct reader bytes);
