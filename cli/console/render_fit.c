/*
 * Fitting tables to a terminal. It works on finished text, so it serves every table, whoever laid
 * it out. A table is a heading in capitals and the lines below it that keep the heading's gaps.
 *
 * Nothing is left out. First the widest columns are narrowed, and their cells go on in further
 * lines. If whole words do not fit that way, the table is cut into several, one below the other,
 * and each of them repeats the first column.
 */
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/console/render.h"

enum { GAP = 2, WIDTH_MIN = 20 };

/* A part of the text. */
struct piece {
    const char *start, *end;
};

struct column {
    size_t from, to; /* in the original, in characters */
    size_t width, longest_word;
    bool ragged;       /* a cell starts later than `from`, as numbers do */
    struct piece rest; /* of the cell that is being written */
};

struct table {
    VECTOR(struct piece) lines;
    VECTOR(bool) inked; /* whether any line has more than a space at this place */
    VECTOR(struct column) columns;
};

static const char *advance(struct piece piece, size_t characters)
{
    const char *at = piece.start;
    for (; characters && at < piece.end; characters--)
        for (at++; at < piece.end && (*at & 0xc0) == 0x80;)
            at++;
    return at;
}

static size_t width_of(struct piece piece)
{
    size_t width = 0;
    for (const char *at = piece.start; at < piece.end; at++)
        width += (*at & 0xc0) != 0x80;
    return width;
}

static struct piece trimmed(struct piece piece)
{
    while (piece.start < piece.end && *piece.start == ' ')
        piece.start++;
    while (piece.start < piece.end && piece.end[-1] == ' ')
        piece.end--;
    return piece;
}

static struct piece cell_of(struct piece line, const struct column *column)
{
    return trimmed((struct piece){advance(line, column->from), advance(line, column->to)});
}

static bool is_heading(struct piece line)
{
    line = trimmed(line);
    size_t length = (size_t)(line.end - line.start);
    return strspn(line.start, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-/%#() ") >= length &&
           memmem(line.start, length, "  ", GAP) && (*line.start >= 'A' || *line.start == '#');
}

static void mark_text_places(struct table *table, struct piece line)
{
    for (size_t place = 0; line.start < line.end; place++, line.start = advance(line, 1)) {
        if (place == table->inked.count)
            VECTOR_PUSH(&table->inked, false);
        table->inked.items[place] |= *line.start != ' ';
    }
}

/* A column begins after a gap that all lines leave, where the heading has a word. */
static void find_columns(struct table *table)
{
    table->columns.count = 0;
    struct column next = {0};
    for (size_t place = 0, blanks = 0; place <= table->inked.count; place++) {
        bool ended = place == table->inked.count;
        if (!ended && !table->inked.items[place]) {
            blanks++;
            continue;
        }
        if (ended || (blanks >= GAP && next.to)) {
            if (width_of(cell_of(table->lines.items[0], &next)) || !table->columns.count)
                VECTOR_PUSH(&table->columns, next);
            else
                table->columns.items[table->columns.count - 1].to = next.to;
            next.to = 0;
        }
        next.from = next.to ? next.from : place;
        next.to = place + 1;
        blanks = 0;
    }
}

/* Whether the line belongs to the table, which it does unless it runs two columns together. */
static bool take_row(struct table *table, struct piece line)
{
    if (width_of(trimmed(line)) == 0)
        return false;
    size_t columns = table->columns.count, places = table->inked.count;
    bool *before = xmemdup(table->inked.items, places);
    mark_text_places(table, line);
    find_columns(table);
    bool fits = table->columns.count >= columns;
    if (fits) {
        VECTOR_PUSH(&table->lines, line);
    } else {
        memcpy(table->inked.items, before, places);
        table->inked.count = places;
        find_columns(table);
    }
    free(before);
    return fits;
}

static void measure(struct table *table, size_t width)
{
    VECTOR_FOREACH (column, &table->columns) {
        VECTOR_FOREACH (line, &table->lines) {
            struct piece cell = cell_of(*line, column);
            column->ragged |= cell.start < cell.end && cell.start > advance(*line, column->from);
            for (size_t word = 0; cell.start < cell.end; cell.start = advance(cell, 1)) {
                word = *cell.start == ' ' ? 0 : word + 1;
                column->longest_word = MAX(column->longest_word, word);
            }
        }
        /* So that the first column and any other fit side by side. */
        const struct column *first = table->columns.items;
        size_t room = column == first ? (width - GAP) / 2 : width - GAP - first->longest_word;
        column->longest_word = MIN(MAX(column->longest_word, 1), room);
    }
}

typedef VECTOR(struct column) columns_t;

static void narrow(columns_t *columns, size_t width)
{
    size_t total = GAP * (columns->count - 1);
    VECTOR_FOREACH (column, columns)
        total += column->width = MIN(column->to - column->from, width);
    for (; total > width; total--) {
        struct column *slackest = columns->items;
        VECTOR_FOREACH (column, columns)
            if (column->width + slackest->longest_word > slackest->width + column->longest_word)
                slackest = column;
        slackest->width--;
    }
}

/* As many whole words of the cell as fit, or else the start of one. */
static struct piece take_words(struct column *column)
{
    struct piece part = {column->rest.start, advance(column->rest, column->width)};
    const char *space = part.end < column->rest.end
                            ? memrchr(part.start, ' ', (size_t)(part.end - part.start) + 1)
                            : NULL;
    part.end = space ? space : part.end;
    column->rest = trimmed((struct piece){part.end, column->rest.end});
    return trimmed(part);
}

static void write_row(columns_t *columns, struct piece line, struct text *out)
{
    VECTOR_FOREACH (column, columns)
        column->rest = cell_of(line, column);
    for (bool more = true; more; text_append(out, "\n")) {
        size_t owed = 0; /* spaces, written only if something follows them */
        more = false;
        VECTOR_FOREACH (column, columns) {
            struct piece part = take_words(column);
            size_t padding = column->width - width_of(part), before = column->ragged ? padding : 0;
            more |= column->rest.start < column->rest.end;
            owed += before;
            if (part.start < part.end) {
                text_printf(out, "%*s%.*s", (int)owed, "", (int)(part.end - part.start),
                            part.start);
                owed = 0;
            }
            owed += padding - before + GAP;
        }
    }
}

static void write_fitted(struct table *table, size_t width, struct text *out)
{
    measure(table, width);
    const struct column *all = table->columns.items;
    for (size_t next = 1; next < table->columns.count;) {
        columns_t columns = {0};
        text_append(out, next > 1 ? "\n" : "");
        VECTOR_PUSH(&columns, all[0]);
        for (size_t least = all[0].longest_word;
             next < table->columns.count && (least += GAP + all[next].longest_word) <= width;
             next++)
            VECTOR_PUSH(&columns, all[next]);
        narrow(&columns, width);
        VECTOR_FOREACH (line, &table->lines)
            write_row(&columns, *line, out);
        free(columns.items);
    }
}

static struct piece line_at(const char *start)
{
    return (struct piece){start, strchrnul(start, '\n')};
}

static const char *after(struct piece line)
{
    return line.end + (*line.end != '\0');
}

/* Returns where the table ends. */
static const char *fit_table(struct piece heading, size_t width, struct text *out)
{
    struct table table = {0};
    VECTOR_PUSH(&table.lines, heading);
    mark_text_places(&table, heading);
    find_columns(&table);
    const char *end = after(heading);
    while (take_row(&table, line_at(end)))
        end = after(line_at(end));
    if (table.inked.count > width && table.columns.count > 1)
        write_fitted(&table, width, out);
    else
        text_append_bytes(out, heading.start, (size_t)(end - heading.start));
    free(table.lines.items);
    free(table.inked.items);
    free(table.columns.items);
    return end;
}

void render_fit(struct text *text, size_t width)
{
    if (width < WIDTH_MIN)
        return;
    struct text out = {0};
    for (const char *at = text_string(text); *at;) {
        struct piece line = line_at(at);
        if (is_heading(line)) {
            at = fit_table(line, width, &out);
        } else {
            at = after(line);
            text_append_bytes(&out, line.start, (size_t)(at - line.start));
        }
    }
    text_free(text);
    *text = out;
}

size_t render_terminal_width(void)
{
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

void render_print(struct text *text)
{
    render_fit(text, render_terminal_width());
    fputs(text_string(text), stdout);
}
