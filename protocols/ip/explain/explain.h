/*
 * explain: what this node would do with a packet. command.c puts the packet through a dry run
 * (packetcore/dry_run.h), and account.c words the result. Neither decides anything.
 */
#pragma once

#include "base/command/call.h"
#include "packetcore/dry_run.h"
#include "protocols/ip/state.h"

/* account.c */
/* Fills the call's reply from a finished run. */
void account_write(struct call *call, const struct dry_run *run);
void account_conclude(struct call *call, const char *verdict, const char *cause, const char *format,
                      ...) PRINTF_LIKE(4);
void account_render(const json_t *reply, struct text *out);
/* The first ending of this kind, or NULL. */
const struct ending *account_find(const struct dry_run *run, enum ending_kind kind);
json_t *account_frame(const gpacket_t *packet);

/* causes.c */
/* Why the packet of a drop went no further: {"interface", "cause", "reason", "detail"}. */
json_t *cause_of_ending(const struct node *node, const struct ending *ending);
json_t *cause_of_skip(const struct node *node, struct skipped_port port);

/* node.c */
bool run_explain_node(struct call *call);
