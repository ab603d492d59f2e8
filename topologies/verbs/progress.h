/* One line on standard error that says how far long work has come, if that is a terminal. */
#pragma once

#include "topologies/lab/lab.h"

bool progress_is_shown(void);
progress_t progress_show;
void progress_clear(void);
