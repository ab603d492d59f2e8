/* `settled`: whether the node's protocols have finished their work. */
#pragma once

#include "base/command/call.h"

bool settled_run(struct call *call);
void settled_render(const json_t *reply, struct text *out);
