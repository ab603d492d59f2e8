#include "topologies/view/quoted.h"

#include <string.h>

static void append_line(struct text *out, const char *line, size_t length, const char *ampersand)
{
    struct text shown = {0};
    text_append_escaped(&shown, line, length);
    for (const char *at = text_string(&shown); *at; at++) {
        if (*at == '"' || *at == '\\')
            text_append(out, "\\");
        if (*at == '&' && ampersand)
            text_append(out, ampersand);
        else
            text_append_bytes(out, at, 1);
    }
    text_free(&shown);
}

void quoted_append(struct text *out, const char *string, const char *ampersand)
{
    text_append(out, "\"");
    for (const char *end; (end = strchr(string, '\n')); string = end + 1) {
        append_line(out, string, (size_t)(end - string), ampersand);
        text_append(out, "\\n");
    }
    append_line(out, string, strlen(string), ampersand);
    text_append(out, "\"");
}
