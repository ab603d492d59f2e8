/* Files of commands: `source` and `confine` read them, `config show` and `config save` write them.
 */
#pragma once

#include "base/command/call.h"

bool config_run_source(struct call *call);
bool config_run_confine(struct call *call);
bool config_run_show(struct call *call);
bool config_run_save(struct call *call);
