#include "topologies/formats/csv.h"

#include <math.h>
#include <string.h>

/* Whether a spreadsheet would take it for a formula, a number or a date, even within quotes. */
static bool would_be_converted(const char *text)
{
    text += strspn(text, " \t\r\n");
    size_t dots = 0;
    for (const char *at = text; *at; at++)
        dots += *at == '.';
    bool is_numeric = strpbrk(text, "0123456789") && !text[strspn(text, "0123456789.,eE/%- ")];
    return (*text && strchr("=+-@", *text)) || (is_numeric && dots < 3);
}

/* An apostrophe in front is the spreadsheets' own mark for text. */
void csv_text(struct text *out, const char *text)
{
    if (text && *text) {
        text_append(out, would_be_converted(text) ? "\"'" : "\"");
        for (; *text; text++)
            text_append_bytes(out, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
        text_append(out, "\"");
    }
    text_append(out, ",");
}

void csv_number(struct text *out, double number)
{
    if (!isnan(number))
        text_printf(out, "%.12g", number);
    text_append(out, ",");
}

void csv_end_row(struct text *out)
{
    out->bytes[out->length - 1] = '\n';
}
