/*
 * A process that runs one line on a lab while the player goes on. On a virtual clock the player
 * holds the time, and lets none pass while a task has work to do. So tasks run side by side, and
 * yet the same way every time.
 */
#pragma once

#include "topologies/lab/lab.h"

struct line_task {
    pid_t pid;  /* 0 once it has ended */
    int life;   /* hangs up when it ends */
    int output; /* a file in memory */
    enum exit_status status;
};

/* A NULL line waits for routing to converge. Interrupts must be held, and stop the waits here. */
bool line_task_start(struct line_task *task, const struct lab *lab, const char *line,
                     struct error *error);
/* Waits until it has ended, or needs time to pass. Returns whether it has ended. */
bool line_task_await(struct line_task *task, const struct lab *lab);
/* Ends it if need be, and appends what it printed. */
void line_task_finish(struct line_task *task, struct text *output);
