/* IS-IS PDUs in words, for `trace`. */
#pragma once

#include "packetcore/observe/printer.h"

/* Takes the payload of an 802.3 frame. */
printer_fn isis_print;
