/*
 * Runs a file of commands in a session of its own, until the file ends or a line is refused. It
 * reads a piece at a time and gives way to timers and consoles, so a file may be of any size.
 */
#pragma once

#include "cli/control/session.h"

enum { SCRIPT_DEPTH_MAX = 16 };

struct script;

/*
 * The peer hears the commands' output, and then one end, whose error names the file and line. That
 * end comes from the event loop, and may free the script. The script's session inherits the
 * confinement and folder of `parent`, which may be NULL.
 */
struct script *script_start(struct node *node, const char *path, struct session *parent,
                            struct session_peer peer, struct error *error);
/* The same for lines in memory. Errors give `name` in place of a path. */
struct script *script_start_text(struct node *node, const char *name, const char *lines,
                                 struct session *parent, struct session_peer peer);
/* Before the first line: captures are to add to their files, and not replace them. */
void script_resume_recordings(struct script *script);
/* On a running node, reading a pipe or a terminal would hold up the protocols. */
bool script_check_is_plain_file(const char *path, struct error *error);

/* May also be called before the end, which then never comes. */
void script_free(struct script *script);

void script_drained(struct script *script);

/* The lines that have been started. */
size_t script_line(const struct script *script);

/*
 * Before its first turn: a line that is refused is tried again after the others (postponed.h). The
 * end then names the first line that never got through, and all that could be run have been.
 */
void script_take_any_order(struct script *script);

/* Before its first turn: it, and the files that it sources, then refuse commands that never end. */
void script_set_unattended(struct script *script);
