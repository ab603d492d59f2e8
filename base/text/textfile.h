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

/* Replaces typographic spaces, dashes and quotes by ASCII, in place. Returns the new length. */
size_t textfile_plain_punctuation(char *string);

/* All three in turn. The error names the file. */
bool textfile_read(const char *path, size_t limit, struct text *out, struct error *error);
