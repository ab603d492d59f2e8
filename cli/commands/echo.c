#include "cli/commands/echo.h"

#include "base/text/json.h"

/* Reads at most `most` digits in this base. */
static char read_code(const char **cursor, size_t most, int base)
{
    size_t length = strspn(*cursor, base == 8 ? "01234567" : "0123456789abcdefABCDEF");
    struct word digits = word_printf("%.*s", (int)MIN(length, most), *cursor);
    *cursor += MIN(length, most);
    return (char)strtol(digits.text, NULL, base);
}

/* `*cursor` is just after a backslash. What is no escape stays as it is. */
static char read_escape(const char **cursor)
{
    static const char letters[] = "abefnrtv\\", meanings[] = "\a\b\033\f\n\r\t\v\\";
    const char *letter = **cursor ? strchr(letters, **cursor) : NULL;
    if (!letter && **cursor != '0' && **cursor != 'x')
        return '\\';
    char kind = *(*cursor)++;
    if (letter)
        return meanings[letter - letters];
    return (char)(kind == '0' ? read_code(cursor, 3, 8) : read_code(cursor, 2, 16));
}

static void append_unescaped(const char *text, struct text *out)
{
    while (*text) {
        char byte = *text++;
        if (byte == '\\')
            byte = read_escape(&text);
        text_append_bytes(out, &byte, byte != '\0');
    }
}

static bool has_flag(const struct call *call, const char *alone)
{
    return call_has(call, alone) || call_has(call, "-ne") || call_has(call, "-en");
}

bool echo_run(struct call *call)
{
    const char *typed = call_text(call, "TEXT", "");
    struct text text = {0};
    /* A stranger's file gets no control characters into a log that a terminal will show. */
    if (call->confinement)
        text_append_escaped(&text, typed, strlen(typed));
    else if (has_flag(call, "-e"))
        append_unescaped(typed, &text);
    else
        text_append(&text, typed);

    if (call->json)
        reply_set(call, "text", json_text(text_string(&text)));
    call_progress(call, "%s%s", text_string(&text), has_flag(call, "-n") ? "" : "\n");
    text_free(&text);
    return true;
}
