/* The control socket's protocol, which both ends share. docs/console.md describes it. */
#pragma once

#include <stdbool.h>
#include <string.h>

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

static inline bool control_starts_with(const char *line, const char *start)
{
    return strncmp(line, start, strlen(start)) == 0;
}

/* Output that looks like one of the protocol's own lines is sent with a backslash in front. */
static inline bool control_needs_guard(const char *line)
{
    line += strspn(line, " \t\\");
    return control_starts_with(line, CONTROL_END) || control_starts_with(line, CONTROL_ERROR) ||
           control_starts_with(line, CONTROL_WANTS_INPUT);
}
