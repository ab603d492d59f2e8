/* The control socket's protocol, which both ends share. docs/console.md describes it. */
#pragma once

#include <string.h>

#include "base/text/text.h"

#define CONTROL_END "__END__"
#define CONTROL_ERROR "error: "
/* The running command reads input. Only a client that sent CONTROL_HAS_INPUT is told. */
#define CONTROL_WANTS_INPUT "__INPUT__"

/* Lines from the client that are no commands, and get no reply. */
#define CONTROL_INTERRUPT "\x03"
#define CONTROL_HAS_INPUT "\x05input"
#define CONTROL_HAS_TERMINAL "\x05terminal"
#define CONTROL_WIDTH "\x05width " /* and the terminal's columns */
/* Gets a reply of one line: the name of the session's mode, which is empty if it has none. */
#define CONTROL_ASK_MODE "\x05mode"
/* Starts a line of input, which is never taken for a command even if it comes too late. */
#define CONTROL_INPUT '\x02'

/* Output that looks like one of the protocol's own lines is sent with a backslash in front. */
static inline bool control_needs_guard(const char *line)
{
    line += strspn(line, " \t\\");
    return starts_with(line, CONTROL_END) || starts_with(line, CONTROL_ERROR) ||
           starts_with(line, CONTROL_WANTS_INPUT);
}

static inline const char *control_without_guard(const char *line)
{
    return line + (line[0] == '\\' && control_needs_guard(line));
}
