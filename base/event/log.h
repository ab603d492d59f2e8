/*
 * Messages for the operator. Only the control thread logs: the forwarding path counts, and
 * schedules a task when it has something to say. Control characters are escaped here, once.
 */
#pragma once

#include "base/event/clock.h"

/* A message is shown when its level is at most the verbosity. */
enum log_level { LOG_LEVEL_WARNING = 0, LOG_LEVEL_INFO = 2, LOG_LEVEL_DEBUG = 4 };

enum { LOG_VERBOSITY_MAX = 6 };

struct log {
    int verbosity;
    /* Takes one line without its newline. NULL means standard error. */
    void (*write)(void *context, const char *line);
    void *context;
};

void log_message(struct log *log, enum log_level level, const char *format, ...) PRINTF_LIKE(3);

#define log_warning(log, format, ...) \
    log_message(log, LOG_LEVEL_WARNING, "warning: " format, ##__VA_ARGS__)
/* Output that the user asked for, such as a trace: always shown. */
#define log_notice(log, ...) log_message(log, LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(log, ...) log_message(log, LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(log, ...) log_message(log, LOG_LEVEL_DEBUG, __VA_ARGS__)

/* Guards a message that a peer can trigger: five at once, then one a second. It starts zeroed. */
struct log_limit {
    nanos_t spent_until;
};

bool log_limit_allows(struct log_limit *limit, nanos_t now);
