/* Building strings, and making other people's bytes safe to show. */
#pragma once

#include <stdarg.h>

#include "base/macros.h"

/* A growing string. It starts zeroed. */
struct text {
    char *bytes;
    size_t length, capacity;
};

void text_append(struct text *text, const char *string);
void text_append_bytes(struct text *text, const void *bytes, size_t length);
void text_printf(struct text *text, const char *format, ...) PRINTF_LIKE(2);
void text_vprintf(struct text *text, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* Keeps printable UTF-8; control characters and broken sequences become \xNN. */
void text_append_escaped(struct text *text, const void *bytes, size_t length);

/* Never NULL; valid until the text changes. */
const char *text_string(const struct text *text);
/* Hands the string to the caller, who frees it, and leaves the text empty. */
char *text_take(struct text *text);
void text_remove_front(struct text *text, size_t length);
void text_clear(struct text *text);
void text_free(struct text *text);

/* A short string returned by value, so that formatting inside a printf call needs no buffer. */
struct word {
    char text[64];
};

struct word word_printf(const char *format, ...) PRINTF_LIKE(1);

bool starts_with(const char *string, const char *start);

/* Copies what fits, always terminates, and returns whether all of it did fit. */
bool string_copy(char *destination, size_t size, const char *source);

/* The length of the valid UTF-8 sequence at `bytes`, with its code point; 0 if there is none. */
size_t utf8_decode(const uint8_t *bytes, size_t length, uint32_t *code_point);
