/* A reply for people: plain values as "key: value" lines, and arrays of objects as tables. */
#pragma once

#include <jansson.h>

#include "base/text/text.h"

void render_reply(const json_t *reply, struct text *out);

/* One array of objects in aligned columns. `columns` picks keys and ends with NULL; NULL for all.
 */
void render_table(const json_t *rows, const char *const *columns, struct text *out);
