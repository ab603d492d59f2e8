/* Bytes from a descriptor, handed out as lines. */
#pragma once

#include "base/text/text.h"

/* It starts zeroed; text_free(&lines.buffer) ends it. */
struct lines {
    struct text buffer;
    size_t start;    /* of what has not been taken */
    size_t searched; /* so many bytes from there hold no newline */
    bool ended;      /* no more will come */
};

/* Reads once. At the end of input, or on an error that will last, it sets `ended`. */
void lines_fill(struct lines *lines, int fd);

/*
 * The next line without its \n or \r\n, valid until the next fill; NULL if there is no whole one.
 * After the end of input, what is left is a line too. A NUL byte becomes a \x7f, which nothing
 * takes.
 */
char *lines_take(struct lines *lines);

static inline size_t lines_pending(const struct lines *lines)
{
    return lines->buffer.length - lines->start;
}
