/* Graphviz, and text that is safe to give it. */
#pragma once

#include "base/error.h"
#include "base/text/text.h"

/* Appends a quoted DOT string that shows as exactly this text, with its line breaks. */
void dot_append_label(struct text *dot, const char *label);

/* Lays out a graph with the engine that it names, and appends it in one of Graphviz's formats. */
bool graphviz_render(const char *dot, const char *format, struct text *out, struct error *error);
