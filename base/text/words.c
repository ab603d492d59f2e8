#include "base/text/words.h"

#include <string.h>

#include "base/memory.h"

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

/* Copies the word at line[*at] to `out`. Returns the quote that was left open, or 0. */
static char copy_word(const char *line, size_t *at, char **out)
{
    char quote = 0;
    size_t start = *at, i = start;

    for (; line[i] && (quote || !is_blank(line[i])); i++) {
        /* An apostrophe within a word, as in "it's", opens nothing. */
        if (!quote && (line[i] == '"' || (line[i] == '\'' && i == start)))
            quote = line[i];
        else if (line[i] == quote)
            quote = 0;
        else if (quote == '"' && line[i] == '\\' && (line[i + 1] == '"' || line[i + 1] == '\\'))
            *(*out)++ = line[++i];
        else
            *(*out)++ = line[i];
    }
    *(*out)++ = '\0';
    *at = i;
    return quote;
}

bool words_split(const char *line, struct words *words, struct error *error)
{
    size_t length = 0, most = 1;
    for (; line[length]; length++)
        most += is_blank(line[length]);

    /* One allocation: the pointers, with a NULL after them, the spans, and the characters. */
    size_t item_bytes = (most + 1) * sizeof(char *), span_bytes = most * sizeof(struct span);
    char *block = xmalloc(item_bytes + span_bytes + length + 1);
    char *out = block + item_bytes + span_bytes;
    *words = (struct words){.items = (void *)block, .spans = (void *)(block + item_bytes)};

    char open_quote = 0;
    for (size_t at = 0;; words->count++) {
        while (is_blank(line[at]))
            at++;
        if (!line[at] || line[at] == '#')
            break;
        words->items[words->count] = out;
        words->spans[words->count].start = at;
        open_quote = copy_word(line, &at, &out);
        words->spans[words->count].end = at;
    }
    words->items[words->count] = NULL;
    return !open_quote || fail(error, "a %c quote is never closed", open_quote);
}

void words_free(struct words *words)
{
    free(words->items);
    *words = (struct words){0};
}

void words_append_quoted(struct text *line, const char *word)
{
    if (*word && *word != '#' && !strpbrk(word, " \t\r\n\"'")) {
        text_append(line, word);
        return;
    }
    text_append(line, "\"");
    for (; *word; word++) {
        if (*word == '"' || *word == '\\')
            text_append(line, "\\");
        text_append_bytes(line, word, 1);
    }
    text_append(line, "\"");
}
