/* CSV (RFC 4180) for spreadsheets, in which text stays text. */
#pragma once

#include "base/text/text.h"

/* Each adds a cell to the row at the end of `out`. NULL and NAN give an empty one. */
void csv_text(struct text *out, const char *text);
void csv_number(struct text *out, double number);
void csv_end_row(struct text *out);
