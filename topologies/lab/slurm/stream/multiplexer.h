/*
 * Many connections over one pair of streams. Slurm passes a task's output on by lines, and may add
 * lines of its own, so each frame is a line: @, a letter, a channel's number, a space and its data.
 *
 *     o  opens the channel      d  bytes              c  closes it
 *     a  so many bytes were taken                     b  a beat, once a second
 *     n  a nudge, which is answered with a beat
 *
 * A channel may have only so many bytes under way, so a reader that stalls holds up no other.
 *
 * Slurm writes a long line to TCP in pieces of 1 KiB, and Nagle's algorithm holds the second back
 * until the first is acknowledged, which takes 40 ms. So whoever has half a line sends a nudge,
 * which takes the acknowledgement with it.
 */
#pragma once

#include <sys/types.h>

#include "base/memory.h"
#include "base/text/text.h"

enum { STREAM_SILENT_SECONDS_MAX = 10 };

/* What a channel is joined to. */
struct endpoint {
    int fd;       /* -1 for nothing, which closes the channel */
    pid_t worker; /* if not 0, it gets SIGHUP when the other side closes first */
};

struct multiplexer_ends {
    int in, out;
    int listener; /* where channels begin; -1 on the side that has `serve` */
    /* Gets a channel's first line. What it appends to `answer` is sent first. */
    struct endpoint (*serve)(void *context, char *line, struct text *answer);
    void *context;
};

enum stream_end { STREAM_CLOSED, STREAM_SILENT, STREAM_INTERRUPTED };

/* The caller holds interrupts back. All channels are closed when it returns. */
enum stream_end multiplexer_run(struct multiplexer_ends ends);
