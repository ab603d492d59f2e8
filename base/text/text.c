#include "base/text/text.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"

static void make_room(struct text *text, size_t more)
{
    size_t needed = text->length + more + 1;
    if (text->bytes && needed <= text->capacity)
        return;
    text->capacity = MAX(needed, MAX(2 * text->capacity, 64));
    text->bytes = xreallocarray(text->bytes, text->capacity, 1);
}

void text_append_bytes(struct text *text, const void *bytes, size_t length)
{
    make_room(text, length);
    if (length)
        memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
    text->bytes[text->length] = '\0';
}

void text_append(struct text *text, const char *string)
{
    text_append_bytes(text, string, strlen(string));
}

void text_vprintf(struct text *text, const char *format, va_list arguments)
{
    for (size_t length = 0;;) {
        make_room(text, length);
        size_t room = text->capacity - text->length;

        va_list copy;
        va_copy(copy, arguments);
        int written = vsnprintf(text->bytes + text->length, room, format, copy);
        va_end(copy);

        length = written > 0 ? (size_t)written : 0;
        if (length < room) {
            text->length += length;
            text->bytes[text->length] = '\0';
            return;
        }
    }
}

void text_printf(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(text, format, arguments);
    va_end(arguments);
}

size_t utf8_decode(const uint8_t *bytes, size_t length, uint32_t *code_point)
{
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    if (length == 0)
        return 0;
    *code_point = bytes[0];
    if (bytes[0] < 0x80)
        return 1;

    size_t size = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || size > length)
        return 0;
    uint32_t value = bytes[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < smallest[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *code_point = value;
    return size;
}

static bool is_printable(uint32_t c)
{
    bool control = c < 0x20 || (c >= 0x7f && c < 0xa0);
    bool breaks_or_reorders_line = (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
    bool noncharacter = (c & 0xfffe) == 0xfffe || (c >= 0xfdd0 && c <= 0xfdef);
    return !control && !breaks_or_reorders_line && !noncharacter;
}

void text_append_escaped(struct text *text, const void *bytes, size_t length)
{
    const uint8_t *input = bytes;
    size_t clean_from = 0;

    for (size_t at = 0; at < length;) {
        uint32_t code_point;
        size_t size = utf8_decode(input + at, length - at, &code_point);
        if (size && is_printable(code_point)) {
            at += size;
            continue;
        }
        text_append_bytes(text, input + clean_from, at - clean_from);
        text_printf(text, "\\x%02x", input[at]);
        clean_from = ++at;
    }
    if (clean_from < length)
        text_append_bytes(text, input + clean_from, length - clean_from);
}

const char *text_string(const struct text *text)
{
    return text->bytes ? text->bytes : "";
}

char *text_take(struct text *text)
{
    char *string = text->bytes ? text->bytes : xstrdup("");
    *text = (struct text){0};
    return string;
}

void text_remove_front(struct text *text, size_t length)
{
    if (!text->bytes)
        return;
    text->length -= length;
    memmove(text->bytes, text->bytes + length, text->length + 1);
}

void text_clear(struct text *text)
{
    text_remove_front(text, text->length);
}

void text_free(struct text *text)
{
    free(text->bytes);
    *text = (struct text){0};
}

struct word word_printf(const char *format, ...)
{
    struct word word;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(word.text, sizeof word.text, format, arguments);
    va_end(arguments);
    return word;
}

bool starts_with(const char *string, const char *start)
{
    return strncmp(string, start, strlen(start)) == 0;
}

bool string_copy(char *destination, size_t size, const char *source)
{
    size_t length = strnlen(source, size - 1);
    bool fits = source[length] == '\0';
    memmove(destination, source, length);
    destination[length] = '\0';
    return fits;
}
