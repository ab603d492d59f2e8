#include "cli/control/lines.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

void lines_fill(struct lines *lines, int fd)
{
    if (lines->start)
        text_remove_front(&lines->buffer, lines->start);
    lines->start = 0;

    char bytes[16384];
    ssize_t length = read(fd, bytes, sizeof bytes);
    if (length > 0)
        text_append_bytes(&lines->buffer, bytes, (size_t)length);
    else if (length == 0 || (errno != EAGAIN && errno != EINTR))
        lines->ended = true;
}

char *lines_take(struct lines *lines)
{
    size_t pending = lines_pending(lines);
    if (pending == 0)
        return NULL;
    char *line = lines->buffer.bytes + lines->start;
    char *newline = memchr(line + lines->searched, '\n', pending - lines->searched);
    if (!newline && !lines->ended) {
        lines->searched = pending;
        return NULL;
    }
    size_t length = newline ? (size_t)(newline - line) : pending;
    lines->start += length + (newline != NULL);
    lines->searched = 0;

    if (length && line[length - 1] == '\r')
        length--;
    for (char *nul; (nul = memchr(line, '\0', length));)
        *nul = '\x7f';
    line[length] = '\0';
    return line;
}
