#include "base/event/log.h"

#include <stdio.h>

#include "base/text/text.h"

enum { BURST = 5 };

void log_message(struct log *log, enum log_level level, const char *format, ...)
{
    if ((int)level > log->verbosity)
        return;

    struct text raw = {0}, line = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&raw, format, arguments);
    va_end(arguments);
    text_append_escaped(&line, raw.bytes, raw.length);

    if (log->write)
        log->write(log->context, text_string(&line));
    else
        fprintf(stderr, "%s\n", text_string(&line));
    text_free(&raw);
    text_free(&line);
}

bool log_limit_allows(struct log_limit *limit, nanos_t now)
{
    nanos_t spent_until = MAX(limit->spent_until, now) + SECOND;
    if (spent_until > now + BURST * SECOND)
        return false;
    limit->spent_until = spent_until;
    return true;
}
