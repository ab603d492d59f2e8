/* The handlers of policy's commands. Their context is the struct policy. */
#pragma once

#include "protocols/routing/policy/private.h"

/* The first kind that the command names. */
enum policy_kind call_kind(const struct call *call);
/* The list called NAME; NULL with the error set if it is not defined. */
struct policy_list *call_list(struct call *call);
/* The list called NAME, if need be a new one, about to be changed. NULL with the error set. */
struct policy_list *call_list_to_extend(struct call *call, bool grows);

/* lists.c. Each serves the `no` form too. */
bool run_prefix_list(struct call *call);
bool run_access_list(struct call *call);
bool run_as_path_list(struct call *call);
bool run_community_list(struct call *call);
bool run_delete(struct call *call);

/* route_maps.c */
bool run_route_map(struct call *call);
bool run_clause(struct call *call);
bool run_call(struct call *call);
bool run_on_match(struct call *call);
bool run_no_clause(struct call *call);

/* show.c */
bool run_policy_show(struct call *call);
bool run_policy_clear(struct call *call);
bool run_policy_test(struct call *call);
void policy_list_config(void *state, struct config *out);
