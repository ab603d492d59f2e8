/*
 * What a process leaves in its log when it crashes or a plug-in hangs, and how gtopo reads that
 * back. A crash gives a backtrace between two copies of one line, so that the log ends with it:
 *
 *     crashed with SIGSEGV (Segmentation fault) in the plug-in knock, in its timer callback
 */
#pragma once

#include "base/text/text.h"

/* A plug-in, as the one to name if something goes wrong while its code runs. */
struct suspect {
    const char *name;
    const char *activity; /* such as "timer callback" */
    char *path;           /* of its file, which has the line numbers */
    const void *address;  /* any in its library, or NULL */
    char *log_path;       /* of a log that is written besides standard error, or NULL */
};

/* Call it once, from the main thread. Sanitizers and core dumps still get their turn. */
void crash_reports_start(void);
bool crash_reports_started(void);

/* Says whose code this thread runs from now on; NULL for our own. Returns the previous one. */
const struct suspect *crash_suspect(const struct suspect *suspect);

/* Loads what a backtrace needs, which cannot be done once a plug-in has damaged the heap. */
void crash_prepare_backtrace(void);

/* Logs that the plug-in has not returned. It may be called from any thread. */
void crash_report_stuck(const struct suspect *suspect, unsigned seconds);

/* Each word is empty if the log does not give it. */
struct trouble {
    struct word cause; /* of a crash: "SIGSEGV", "exit" or "sanitizer" */
    struct word plugin;
};

/* Reads a log that ends with one of these reports. */
struct trouble crash_read_log(const char *log);
