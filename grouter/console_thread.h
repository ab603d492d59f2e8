/* A node's own console, on a thread that reaches the node through a pair of sockets. */
#pragma once

#include "packetcore/node.h"

struct console_thread;

/* When the user leaves, the node's loop is stopped. A NULL `prompt` is "NAME> ". */
struct console_thread *console_thread_start(struct node *node, const char *prompt,
                                            struct error *error);
/* Closes the node's ends of the sockets, and waits for the thread to notice. */
void console_thread_stop(struct console_thread *console);
