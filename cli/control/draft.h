/*
 * Finds out what files of commands would make of a node, by running them on a draft: a second node
 * with the same name and modules, whose clock stands still and which opens no wire and writes no
 * file. So any command may be in the files, and no second reader of commands is needed.
 */
#pragma once

#include "cli/control/session.h"
#include "packetcore/node.h"

/* The node alone, for whoever runs lines on it by other means. The arguments are node_new's. */
struct node *draft_new_node(const char *name, const char *folder, const struct clock *clock,
                            const struct module *const *modules, struct error *error);

struct draft;

typedef VECTOR(char *) paths_t;
/* `error` is NULL unless a line was refused. It is called from the loop, and may free the draft. */
typedef void draft_done_t(void *context, const struct node *draft, const char *error);

/* Runs the files in turn, as `source` in this call would, but each may have its lines in any order.
 * The paths must outlive the draft. */
struct draft *draft_start(struct call *call, const paths_t *paths, draft_done_t *done,
                          void *context);
/* May also be called before it is done, and with NULL. */
void draft_free(struct draft *draft);
