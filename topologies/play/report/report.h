/* A record as files: one page for people, and the data for spreadsheets and scripts. */
#pragma once

#include "topologies/play/record.h"

/* The folder must exist. */
bool report_write(const struct record *record, const char *folder, struct error *error);

/* The parts. The page has no script and loads nothing, so it can be mailed and printed. */
void page_write(const struct record *record, struct text *out);
void plot_write(const struct record *record, enum quantity quantity, struct text *out);
/* When each event ran, on the time axis of the plots. */
void plot_write_timeline(const struct record *record, struct text *out);
void map_write(const struct topology *topology, struct text *out);

/* Appends `before` and `after` as markup, and between them text that stays text. */
void html_text(struct text *out, const char *before, const char *text, const char *after);
/* "250 ms" or "1.5 s". */
struct word seconds_word(double seconds);
