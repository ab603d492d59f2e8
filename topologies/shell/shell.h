/* One console for a whole lab. A line is a verb of gtopo, a command for nodes, or a course form. */
#pragma once

#include "base/command/command.h"
#include "base/text/words.h"
#include "topologies/lab/lab.h"

enum line_kind { LINE_UNKNOWN, LINE_EXIT, LINE_HELP, LINE_VERB, LINE_ALL, LINE_NODE, LINE_FORM };

/* What a line that begins with these words is. There is at least one. */
enum line_kind line_kind(const struct topology *topology, char *const *words, size_t count);

/* Both take the lab as their context. */
void shell_complete(void *context, const char *line, struct completions *completions);
void shell_explain(void *context, const char *line, struct text *out);

/* Until the input ends or the lab goes down. A script's status is the worst of its lines'. */
enum exit_status shell_run(struct lab *lab);
