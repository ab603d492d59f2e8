#include "base/text/textfile.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <string.h>
#include <unistd.h>

static bool read_to_end(int fd, const char *name, size_t limit, struct text *out,
                        struct error *error)
{
    char chunk[4096];

    for (size_t total = 0;;) {
        ssize_t length = read(fd, chunk, sizeof chunk);
        if (length < 0 && errno == EINTR)
            continue;
        if (length < 0)
            return fail_errno(error, "cannot read %s", name);
        text_append_bytes(out, chunk, (size_t)length);
        if (length == 0)
            return true;
        total += (size_t)length;
        if (total > limit)
            return fail(error, "%s is larger than the limit of %g MiB", name,
                        (double)limit / (1 << 20));
    }
}

bool file_read(const char *path, size_t limit, struct text *out, struct error *error)
{
    if (strcmp(path, "-") == 0)
        return read_to_end(STDIN_FILENO, "standard input", limit, out, error);

    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fail_errno(error, "cannot open %s", path);
    bool done = read_to_end(fd, path, limit, out, error);
    close(fd);
    return done;
}

struct utf8_counts {
    size_t characters; /* valid UTF-8 of several bytes */
    size_t invalid;    /* bytes that are not UTF-8 */
    unsigned first_invalid_line;
};

static struct utf8_counts count_utf8(const uint8_t *bytes, size_t length)
{
    struct utf8_counts counts = {.first_invalid_line = 1};

    for (size_t at = 0, size; at < length; at += MAX(size, 1)) {
        uint32_t code_point;
        size = bytes[at] < 0x80 ? 1 : utf8_decode(bytes + at, length - at, &code_point);
        counts.characters += size > 1;
        counts.invalid += size == 0;
        counts.first_invalid_line += !counts.invalid && bytes[at] == '\n';
    }
    return counts;
}

/* NULL for others. Without a mark, UTF-16 shows in the zero half of an ASCII first character. */
static const char *wide_encoding(const uint8_t *bytes, size_t length)
{
    if (length >= 4 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
        return "UTF-32LE";
    if (length >= 4 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
        return "UTF-32BE";
    if (length >= 2 && (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (length >= 2 && (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return NULL;
}

static bool convert(const char *encoding, const void *bytes, size_t length, struct text *out,
                    struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return fail(error, "it is in %s, which this system cannot read; save it as UTF-8",
                    encoding);

    char *input = (char *)bytes;
    bool valid = true;
    while (valid && length) {
        char chunk[4096], *output = chunk;
        size_t room = sizeof chunk;
        valid = iconv(converter, &input, &length, &output, &room) != (size_t)-1 || errno == E2BIG;
        text_append_bytes(out, chunk, sizeof chunk - room);
    }
    iconv_close(converter);
    return valid ||
           fail(error, "it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8");
}

static bool append_lines(const char *utf8, size_t length, struct text *out, struct error *error)
{
    if (length == 0)
        return true;
    if (memchr(utf8, '\0', length))
        return fail(error, "it is not a text file: it has zero bytes in it");

    const char *end = utf8 + length;
    if (length >= 3 && memcmp(utf8, "\xef\xbb\xbf", 3) == 0)
        utf8 += 3;
    if (utf8 < end && end[-1] == '\x1a') /* how DOS ends a file */
        end--;
    for (const char *cr; (cr = memchr(utf8, '\r', (size_t)(end - utf8)));) {
        text_append_bytes(out, utf8, (size_t)(cr - utf8));
        text_append(out, "\n");
        /* A file converted twice has \r\r\n, which is still one line end. */
        const char *after = cr + 1;
        if (end - after >= 2 && memcmp(after, "\r\n", 2) == 0)
            after++;
        utf8 = after < end && *after == '\n' ? after + 1 : after;
    }
    text_append_bytes(out, utf8, (size_t)(end - utf8));
    return true;
}

bool textfile_decode(const void *bytes, size_t length, struct text *out, struct error *error)
{
    text_append(out, "");
    const char *encoding = wide_encoding(bytes, length);
    if (!encoding) {
        struct utf8_counts counts = count_utf8(bytes, length);
        if (!counts.invalid || memchr(bytes, '\0', length))
            return append_lines(bytes, length, out, error);
        /* Windows-1252 is seldom valid UTF-8 by chance, and reading a mixture as it garbles. */
        if (counts.characters >= counts.invalid)
            return fail(
                error,
                "line %u is not UTF-8, though other text in the file is; save it all as UTF-8",
                counts.first_invalid_line);
        encoding = "WINDOWS-1252";
    }

    struct text utf8 = {0};
    bool done = convert(encoding, bytes, length, &utf8, error) &&
                append_lines(utf8.bytes, utf8.length, out, error);
    text_free(&utf8);
    return done;
}

static bool is_letter_1252(uint8_t byte)
{
    return byte >= 0xc0 || (byte < 0x80 && isalpha(byte));
}

/* Windows-1252 has a symbol or a rare letter here, where other code pages have common letters. */
static bool is_rare_in_words(uint8_t byte)
{
    return byte && strchr("\x82\x83\x86\x87\x88\x89\x8a\x8e\x98\x9a\x9e\x9f\xa3\xa5\xa6\xa8\xac"
                          "\xaf\xb1\xb3\xb6\xb8\xb9\xbc\xbe\xd0\xdd\xde\xf0\xfd\xfe",
                          byte);
}

unsigned textfile_doubtful_line(const void *file, size_t length)
{
    const uint8_t *bytes = file;
    if (wide_encoding(bytes, length) || !count_utf8(bytes, length).invalid)
        return 0;

    unsigned line = 1, run = 0;
    for (size_t at = 0; at < length; at++) {
        line += bytes[at] == '\n';
        /* Western words seldom have three accents in a row. Other scripts have nothing else. */
        bool space_dash_or_quote = bytes[at] == 0xa0 || (bytes[at] >= 0x91 && bytes[at] <= 0x97);
        run = bytes[at] < 0x80 ? 0 : run + !space_dash_or_quote;
        bool in_word = (at > 0 && is_letter_1252(bytes[at - 1])) ||
                       (at + 1 < length && is_letter_1252(bytes[at + 1]));
        if (run == 3 || (in_word && is_rare_in_words(bytes[at])))
            return line;
    }
    return 0;
}

/* NULL for a character that stays as it is. */
static const char *plain_form(uint32_t c)
{
    if (c == 0xa0 || (c >= 0x2000 && c <= 0x200a) || c == 0x202f || c == 0x3000)
        return " ";
    if ((c >= 0x2010 && c <= 0x2015) || c == 0x2212)
        return "-";
    if (c >= 0x2018 && c <= 0x201b)
        return "'";
    if (c >= 0x201c && c <= 0x201f)
        return "\"";
    if (c == 0xad || c == 0x200b || c == 0x200e || c == 0x2060 || c == 0xfeff) /* invisible */
        return "";
    return NULL;
}

bool textfile_changes(uint32_t code_point)
{
    return plain_form(code_point) != NULL;
}

size_t textfile_plain_punctuation(char *string)
{
    size_t length = strlen(string), kept = 0;

    for (size_t at = 0; at < length;) {
        uint32_t code_point;
        size_t size = string[at] & 0x80
                          ? utf8_decode((const uint8_t *)string + at, length - at, &code_point)
                          : 0;
        const char *plain = size ? plain_form(code_point) : NULL;
        if (!plain) {
            string[kept++] = string[at++];
            continue;
        }
        if (*plain)
            string[kept++] = *plain;
        at += size;
    }
    string[kept] = '\0';
    return kept;
}

char *textfile_trim(char *line)
{
    line += strspn(line, " \t");
    for (char *end = line + strlen(line); end > line && isspace((unsigned char)end[-1]);)
        *--end = '\0';
    return line;
}

bool textfile_read(const char *path, size_t limit, struct text *out, struct error *error)
{
    struct text raw = {0};
    bool done = file_read(path, limit, &raw, error);

    if (done && !textfile_decode(raw.bytes, raw.length, out, error)) {
        error_prefix(error, "%s", path);
        done = false;
    }
    if (done)
        out->length = textfile_plain_punctuation(out->bytes);
    text_free(&raw);
    return done;
}
