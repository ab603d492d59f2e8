/*
 * The one place where users' files become clean UTF-8, whatever editor saved them: byte-order
 * marks, UTF-16, Windows-1252 and CRLF on the outside; non-breaking spaces and typographic dashes
 * and quotes, as pasted from slides, on the inside. Line numbers never change.
 */
#pragma once

#include "base/error.h"
#include "base/text/text.h"

/* Reads a file as it is, or standard input for "-". Refuses one of more than `limit` bytes. */
bool file_read(const char *path, size_t limit, struct text *out, struct error *error);

/* Appends `bytes` as UTF-8 with \n line ends. Refuses binary data. */
bool textfile_decode(const void *bytes, size_t length, struct text *out, struct error *error);

/*
 * A file that is not Unicode is taken for Windows-1252. This gives the first line at which that
 * guess looks wrong, or 0. Warn of it with TEXTFILE_DOUBT.
 */
unsigned textfile_doubtful_line(const void *file, size_t length);
#define TEXTFILE_DOUBT                                                          \
    "this line is not UTF-8, and looks garbled in the code page Windows-1252; " \
    "save the file as UTF-8"

/* Replaces typographic spaces, dashes and quotes by ASCII, in place. Returns the new length. */
size_t textfile_plain_punctuation(char *string);
/* Whether that would replace this character. */
bool textfile_changes(uint32_t code_point);

/* Cuts the white space off the end of a line, and returns where its text starts. */
char *textfile_trim(char *line);

/* Reads, decodes and replaces punctuation. The error names the file. */
bool textfile_read(const char *path, size_t limit, struct text *out, struct error *error);
