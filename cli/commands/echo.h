/* `echo`, with the options and escapes of the shell's, since GINI's configurations use them. */
#pragma once

#include "base/command/call.h"

bool echo_run(struct call *call);
