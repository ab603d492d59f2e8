/* A reply for people: plain values as "key: value" lines, and arrays of objects as tables. */
#pragma once

#include <jansson.h>

#include "base/text/text.h"

void render_reply(const json_t *reply, struct text *out);

/* One array of objects in aligned columns. `columns` picks keys and ends with NULL; NULL for all.
 */
void render_table(const json_t *rows, const char *const *columns, struct text *out);

/* Lays the tables in the text out again where they are too wide. A `width` of 0 is no limit. */
void render_fit(struct text *text, size_t width);
/* Of standard output; 0 if that is no terminal. */
size_t render_terminal_width(void);
/* Writes the text to standard output, with its tables fitted if that is a terminal. */
void render_print(struct text *text);
