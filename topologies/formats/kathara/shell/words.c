/* Quotes and expansions: from the text of a script to words. */
#include <string.h>

#include "base/text/words.h"
#include "topologies/formats/kathara/shell/private.h"

#define WORD_ENDS " \t\n;&|()<>"

struct builder {
    struct text field;
    bool begun; /* by a quote, so that even an empty field counts */
    bool known;
    strings_t *fields;
};

void strings_free(strings_t *strings)
{
    VECTOR_FOREACH (each, strings)
        free(*each);
    free(strings->items);
    *strings = (strings_t){0};
}

char *shell_join(char *const *words)
{
    struct text line = {0};
    for (char *const *word = words; *word; word++)
        text_printf(&line, "%s%s", word == words ? "" : " ", *word);
    return text_take(&line);
}

bool is_one_of(const char *word, const char *choices)
{
    size_t length = word ? strlen(word) : 0;
    for (; length && *choices; choices += strcspn(choices, " ") + 1)
        if (strcspn(choices, " ") == length && strncmp(choices, word, length) == 0)
            return true;
    return false;
}

unsigned shell_line(struct shell *shell)
{
    for (; shell->counted < shell->at; shell->work++)
        shell->line += shell->text[shell->counted++] == '\n';
    for (; shell->counted > shell->at; shell->work++)
        shell->line -= shell->text[--shell->counted] == '\n';
    return shell->line;
}

void shell_give_up(struct shell *shell, const char *reason)
{
    if (!shell->ended)
        problem_warn(shell->script->problems, shell_line(shell),
                     "%s; the rest of the file is skipped", reason);
    shell->ended = true;
}

void shell_skip_blanks(struct shell *shell)
{
    for (;;) {
        const char *here = shell->text + shell->at;
        size_t length = starts_with(here, "\\\n") ? 2
                        : *here == '#'            ? strcspn(here, "\n")
                                                  : strspn(here, " \t");
        if (length == 0)
            return;
        shell->at += length;
    }
}

void shell_skip_lines(struct shell *shell)
{
    for (shell_skip_blanks(shell); shell->text[shell->at] == '\n'; shell_skip_blanks(shell)) {
        shell->at = MAX(shell->at + 1, shell->resume);
        shell->resume = 0;
    }
}

bool shell_at_word(const struct shell *shell)
{
    return !shell->ended && !strchr(WORD_ENDS, shell->text[shell->at]);
}

static void end_field(struct builder *builder)
{
    if (builder->field.length || builder->begun)
        VECTOR_PUSH(builder->fields, text_take(&builder->field));
    builder->begun = false;
}

/* `value` is NULL for one that cannot be known. */
static void insert(struct shell *shell, struct builder *builder, const char *value, bool splits)
{
    builder->known &= value != NULL;
    for (value = value ? value : "?"; *value && ++shell->work < SHELL_WORK_MAX; value++)
        if (splits && strchr(" \t\n", *value))
            end_field(builder);
        else
            text_append_bytes(&builder->field, value, 1);
}

/* Steps over brackets and what is between them, and returns a copy of that. */
static char *take_bracketed(struct shell *shell, char opening, char closing)
{
    const char *start = shell->text + shell->at + 1, *end = start;
    for (unsigned depth = 1; *end && (*end != closing || --depth > 0); end++)
        depth += *end == opening && opening != closing;
    if (!*end)
        shell_give_up(shell, word_printf("this %c is never closed", opening).text);
    shell->at = (size_t)(end - shell->text) + (*end != '\0');
    return xasprintf("%.*s", (int)(end - start), start);
}

/* What $(...) gives, if it is arithmetic, `seq` or `hostname`; else NULL. */
static char *substitute(struct shell *shell, const char *inside)
{
    int64_t number;
    if (*inside == '(')
        return shell_calculate(shell, inside, &number) ? xasprintf("%lld", (long long)number)
                                                       : NULL;
    const char *name = shell_value(shell, "HOSTNAME", strlen("HOSTNAME"));
    if (strcmp(inside, "hostname") == 0 && name)
        return xstrdup(name);
    struct words words;
    strings_t numbers = {0};
    char *result = NULL;
    if (words_split(inside, &words, NULL) && (words.count == 2 || words.count == 3) &&
        strcmp(words.items[0], "seq") == 0 &&
        shell_count(words.count == 3 ? words.items[1] : "1", words.items[words.count - 1],
                    &numbers)) {
        VECTOR_PUSH(&numbers, NULL);
        result = shell_join(numbers.items);
    }
    strings_free(&numbers);
    words_free(&words);
    return result;
}

/* At a $ or a backquote. */
static void expand(struct shell *shell, struct builder *builder, bool splits)
{
    shell->at += shell->text[shell->at] == '$' && shell->text[shell->at + 1] != '`';
    const char *here = shell->text + shell->at;
    if (*here == '`' || *here == '(') {
        char *inside = take_bracketed(shell, *here, *here == '(' ? ')' : '`');
        char *result = substitute(shell, inside);
        insert(shell, builder, result, splits);
        free(result);
        free(inside);
    } else if (*here == '{') {
        char *name = take_bracketed(shell, '{', '}');
        insert(shell, builder, shell_value(shell, name, strlen(name)), splits);
        free(name);
    } else {
        bool is_special = *here && strchr("0123456789?!#$@*-", *here);
        size_t length = is_special ? 1 : shell_name_length(here);
        insert(shell, builder, length ? shell_value(shell, here, length) : "$", splits);
        shell->at += MAX(length, (size_t)(*here == '$'));
    }
}

/* One character, escape or expansion. A backslash protects only `escapable`, or for NULL all. */
static void take_piece(struct shell *shell, struct builder *builder, const char *escapable,
                       bool splits)
{
    const char *here = shell->text + shell->at;
    if (*here == '$' || *here == '`') {
        expand(shell, builder, splits);
        return;
    }
    bool escaped = *here == '\\' && here[1] && (!escapable || strchr(escapable, here[1]));
    if (!escaped || here[1] != '\n')
        text_append_bytes(&builder->field, here + escaped, 1);
    shell->at += 1 + escaped;
}

static void take_quoted(struct shell *shell, struct builder *builder)
{
    size_t start = shell->at;
    char quote = shell->text[shell->at++];
    builder->begun = true;
    while (shell->text[shell->at] && shell->text[shell->at] != quote)
        if (quote == '"')
            take_piece(shell, builder, "$`\"\\\n", false);
        else
            text_append_bytes(&builder->field, &shell->text[shell->at++], 1);
    if (shell->text[shell->at]) {
        shell->at++;
    } else {
        shell->at = start;
        shell_give_up(shell, "this quote is never closed");
    }
}

bool shell_word(struct shell *shell, bool splits, strings_t *fields)
{
    struct builder builder = {.known = true, .begun = !splits, .fields = fields};
    while (shell_at_word(shell))
        if (strchr("'\"", shell->text[shell->at]))
            take_quoted(shell, &builder);
        else
            take_piece(shell, &builder, NULL, splits);
    end_field(&builder);
    text_free(&builder.field);
    return builder.known;
}

char *shell_document(struct shell *shell, bool *known)
{
    bool strips_tabs = shell->text[shell->at] == '-';
    shell->at += strips_tabs;
    shell_skip_blanks(shell);
    bool is_literal = strchr("'\"\\", shell->text[shell->at]);
    strings_t delimiter = {0};
    shell_word(shell, false, &delimiter);

    size_t after = shell->at, length = strlen(delimiter.items[0]);
    shell->at = shell->resume ? shell->resume - 1 : after + strcspn(shell->text + after, "\n");
    struct builder builder = {.known = true};
    while (shell->text[shell->at]) {
        shell->at += 1 + (strips_tabs ? strspn(shell->text + shell->at + 1, "\t") : 0);
        const char *line = shell->text + shell->at;
        if (strcspn(line, "\n") == length && strncmp(line, delimiter.items[0], length) == 0) {
            shell->at += length;
            break;
        }
        while (!strchr("\n", shell->text[shell->at]))
            if (is_literal)
                text_append_bytes(&builder.field, &shell->text[shell->at++], 1);
            else
                take_piece(shell, &builder, "$`\\\n", false);
        text_append(&builder.field, "\n");
    }
    shell->work += shell->at - after;
    shell->resume = shell->at + (shell->text[shell->at] != '\0');
    shell->at = after;
    strings_free(&delimiter);
    *known &= builder.known;
    return text_take(&builder.field);
}
