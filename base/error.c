#include "base/error.h"

#include <errno.h>
#include <string.h>

#include "base/text/text.h"

/* Formats apart from the error, whose present text may be among the arguments. */
__attribute__((format(printf, 3, 0))) static void compose(struct error *error, const char *cause,
                                                          const char *format, va_list arguments)
{
    int saved_errno = errno;
    struct text text = {0};

    text_vprintf(&text, format, arguments);
    if (cause)
        text_printf(&text, ": %s", cause);

    /* A huge word in the middle must not push out the cause and the fix, which come last. */
    const int half = (int)sizeof error->text / 2 - 4;
    if (text.length >= sizeof error->text) {
        struct text ends = {0};
        text_printf(&ends, "%.*s...%s", half, text.bytes, text.bytes + text.length - half);
        text_free(&text);
        text = ends;
    }
    string_copy(error->text, sizeof error->text, text_string(&text));
    text_free(&text);
    errno = saved_errno;
}

void error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (error)
        compose(error, NULL, format, arguments);
    va_end(arguments);
}

/* The system's words do not say that the cause is a limit which the user can raise. */
static const char *describe_errno(void)
{
    return errno == EMFILE ? "Too many open files; raise the limit with 'ulimit -n'"
                           : strerror(errno);
}

void error_set_errno(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (error)
        compose(error, describe_errno(), format, arguments);
    va_end(arguments);
}

void error_prefix(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (error)
        compose(error, error->text, format, arguments);
    va_end(arguments);
}
