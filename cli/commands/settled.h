/* `settled`: whether the node's protocols have finished their work. */
#pragma once

#include "base/command/call.h"
#include "base/command/settling.h"

/* What each running protocol reports. Free it with settling_free. */
struct settling settling_of_node(const struct node *node);

bool settled_run(struct call *call);
void settled_render(const json_t *reply, struct text *out);
