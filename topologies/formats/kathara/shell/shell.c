/* Lists and compound commands. A branch that is not taken is still read, to find its end. */
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "topologies/formats/kathara/shell/private.h"

static enum truth read_list(struct shell *shell);
static enum truth read_command(struct shell *shell, bool is_piped);

static bool at_keyword(const struct shell *shell, const char *keyword)
{
    const char *here = shell->text + shell->at;
    return starts_with(here, keyword) && strchr(" \t\n;&|()<>", here[strlen(keyword)]);
}

static bool take_sign(struct shell *shell, const char *sign)
{
    shell_skip_blanks(shell);
    bool found = !shell->ended && starts_with(shell->text + shell->at, sign);
    shell->at += found ? strlen(sign) : 0;
    return found;
}

static bool take_keyword(struct shell *shell, const char *keyword)
{
    shell_skip_lines(shell);
    return at_keyword(shell, keyword) && take_sign(shell, keyword);
}

static void expect(struct shell *shell, const char *keyword)
{
    if (!take_keyword(shell, keyword))
        shell_give_up(shell, word_printf("the shell expects '%s' here", keyword).text);
}

static enum truth both(enum truth a, enum truth b)
{
    return a == TRUTH_NO || b == TRUTH_NO ? TRUTH_NO : MAX(a, b);
}

static enum truth opposite(enum truth truth)
{
    return truth == TRUTH_UNKNOWN ? truth : truth == TRUTH_YES ? TRUTH_NO : TRUTH_YES;
}

static enum truth read_when(struct shell *shell, enum truth condition,
                            enum truth (*read)(struct shell *))
{
    enum truth before = shell->runs;
    shell->runs = both(before, condition);
    enum truth result = read(shell);
    shell->runs = before;
    return result;
}

static void read_if(struct shell *shell)
{
    enum truth open = TRUTH_YES; /* no branch above was taken */
    do {
        enum truth condition = read_when(shell, open, read_list);
        expect(shell, "then");
        read_when(shell, both(open, condition), read_list);
        open = both(open, opposite(condition));
    } while (take_keyword(shell, "elif"));
    if (take_keyword(shell, "else"))
        read_when(shell, open, read_list);
    expect(shell, "fi");
}

static void read_while(struct shell *shell)
{
    read_when(shell, TRUTH_UNKNOWN, read_list);
    expect(shell, "do");
    read_when(shell, TRUTH_UNKNOWN, read_list);
    expect(shell, "done");
}

/* The words after `in`, with eth{0..3} written out. */
static bool read_values(struct shell *shell, strings_t *values)
{
    strings_t words = {0};
    bool known = true;
    for (shell_skip_blanks(shell); shell_at_word(shell); shell_skip_blanks(shell))
        known &= shell_word(shell, true, &words);
    VECTOR_FOREACH (word, &words) {
        char first[12], last[12];
        int stem = (int)strcspn(*word, "{"), length = 0;
        strings_t numbers = {0};
        if (sscanf(*word + stem, "{%11[0-9]..%11[0-9]}%n", first, last, &length) != 2 || !length ||
            shell->work > SHELL_WORK_MAX || !shell_count(first, last, &numbers)) {
            known &= !strpbrk(*word, "{*?");
            VECTOR_PUSH(values, xstrdup(*word));
        }
        VECTOR_FOREACH (number, &numbers)
            VECTOR_PUSH(values, xasprintf("%.*s%s%s", stem, *word, *number, *word + stem + length));
        shell->work += numbers.count * strlen(*word);
        strings_free(&numbers);
    }
    strings_free(&words);
    return known;
}

static void read_for(struct shell *shell)
{
    shell_skip_blanks(shell);
    const char *name = shell->text + shell->at;
    size_t length = shell_name_length(name);
    shell->at += length ? length : strcspn(name, ")") + strspn(name + strcspn(name, ")"), ")");
    strings_t values = {0};
    bool known = take_keyword(shell, "in") && read_values(shell, &values);
    take_sign(shell, ";");
    expect(shell, "do");
    size_t body = shell->at;
    for (size_t i = 0; known && shell->runs == TRUTH_YES && i < values.count && !shell->ended;
         i++) {
        shell->at = body;
        shell_assign(shell, name, length, values.items[i]);
        read_list(shell);
    }
    if (shell->at == body)
        read_when(shell, known && !values.count ? TRUTH_NO : TRUTH_UNKNOWN, read_list);
    expect(shell, "done");
    strings_free(&values);
}

static enum truth read_patterns(struct shell *shell, const char *subject)
{
    strings_t patterns = {0};
    bool known = subject != NULL, matches = false;
    take_sign(shell, "(");
    do {
        shell_skip_blanks(shell);
        known &= shell_word(shell, false, &patterns);
        matches |= known && fnmatch(patterns.items[patterns.count - 1], subject, 0) == 0;
    } while (take_sign(shell, "|"));
    if (!take_sign(shell, ")"))
        shell_give_up(shell, "the shell expects a pattern and ')', or 'esac', here");
    strings_free(&patterns);
    return !known ? TRUTH_UNKNOWN : matches ? TRUTH_YES : TRUTH_NO;
}

static void read_case(struct shell *shell)
{
    strings_t subject = {0};
    shell_skip_blanks(shell);
    bool known = shell_word(shell, false, &subject);
    expect(shell, "in");
    for (enum truth open = TRUTH_YES; !shell->ended && !take_keyword(shell, "esac");) {
        enum truth matches = read_patterns(shell, known ? subject.items[0] : NULL);
        read_when(shell, both(open, matches), read_list);
        open = both(open, opposite(matches));
        take_sign(shell, ";;");
    }
    strings_free(&subject);
}

static enum truth read_body(struct shell *shell)
{
    return read_command(shell, false);
}

static bool read_function(struct shell *shell)
{
    size_t start = shell->at;
    bool is_announced = take_keyword(shell, "function");
    shell_skip_blanks(shell);
    const char *name = shell->text + shell->at;
    size_t length = shell_name_length(name);
    shell->at += length;
    if (!length || !((take_sign(shell, "(") && take_sign(shell, ")")) || is_announced)) {
        shell->at = start;
        return false;
    }
    shell_skip_lines(shell);
    if (shell->runs != TRUTH_NO && shell->functions.count < SHELL_NAMES_MAX)
        VECTOR_PUSH(&shell->functions,
                    (struct function){xasprintf("%.*s", (int)length, name), shell->at});
    read_when(shell, TRUTH_NO, read_body);
    return true;
}

enum truth shell_call(struct shell *shell, size_t body, char **arguments)
{
    struct shell caller = *shell;
    shell->at = body;
    shell->resume = 0;
    shell->arguments = arguments;
    enum truth result = read_body(shell);
    shell->at = caller.at;
    shell->resume = caller.resume;
    shell->arguments = caller.arguments;
    shell->returned = false;
    return result;
}

static bool read_compound(struct shell *shell, enum truth *result)
{
    *result = TRUTH_UNKNOWN;
    if (take_keyword(shell, "if")) {
        read_if(shell);
    } else if (take_keyword(shell, "for")) {
        read_for(shell);
    } else if (take_keyword(shell, "while") || take_keyword(shell, "until")) {
        read_while(shell);
    } else if (take_keyword(shell, "case")) {
        read_case(shell);
    } else if (take_keyword(shell, "{")) {
        *result = read_list(shell);
        expect(shell, "}");
    } else if (take_sign(shell, "(")) {
        *result = read_list(shell);
        if (!take_sign(shell, ")"))
            shell_give_up(shell, "the shell expects ')' here");
    } else {
        return read_function(shell);
    }
    return true;
}

static enum truth read_command(struct shell *shell, bool is_piped)
{
    enum truth result = TRUTH_UNKNOWN;
    shell->work += 64;
    if (++shell->depth > SHELL_DEPTH_MAX || shell->work > SHELL_WORK_MAX) {
        shell_give_up(shell, "this script nests too deeply, or does too much, to be followed");
    } else if (!read_compound(shell, &result)) {
        result = shell_simple_command(shell, is_piped);
    } else {
        struct shell_command unused = {0};
        for (shell_skip_blanks(shell); shell_redirection(shell, &unused);)
            shell_skip_blanks(shell);
        free((char *)unused.input);
        free((char *)unused.output);
    }
    shell->depth--;
    return result;
}

static enum truth read_pipeline(struct shell *shell)
{
    bool is_negated = take_keyword(shell, "!");
    enum truth result = read_command(shell, false);
    while (!starts_with(shell->text + shell->at, "||") && take_sign(shell, "|")) {
        take_sign(shell, "&");
        result = read_command(shell, true);
    }
    return is_negated ? opposite(result) : result;
}

/* After "PROGRAM &&" the program is taken to succeed, as its author expected. */
static enum truth read_and_or(struct shell *shell)
{
    enum truth result = read_pipeline(shell);
    for (;;) {
        bool is_and = take_sign(shell, "&&");
        if (!is_and && !take_sign(shell, "||"))
            return result;
        enum truth runs = !is_and ? opposite(result) : result == TRUTH_NO ? TRUTH_NO : TRUTH_YES;
        enum truth next = read_when(shell, runs, read_pipeline);
        result = is_and ? both(result, next) : opposite(both(opposite(result), opposite(next)));
    }
}

static bool at_end_of_list(struct shell *shell)
{
    static const char *const closers[] = {"then", "elif", "else", "fi", "do", "done", "esac", "}"};
    shell_skip_lines(shell);
    const char *here = shell->text + shell->at;
    for (size_t i = 0; i < ARRAY_SIZE(closers); i++)
        if (at_keyword(shell, closers[i]))
            return true;
    return shell->ended || !*here || *here == ')' || starts_with(here, ";;");
}

static enum truth read_list(struct shell *shell)
{
    enum truth result = TRUTH_YES;
    while (!at_end_of_list(shell)) {
        result = read_and_or(shell);
        if (!take_sign(shell, "&") && !starts_with(shell->text + shell->at, ";;"))
            take_sign(shell, ";");
    }
    return result;
}

static void write_remains(const struct shell *shell, struct text *out)
{
    bool stands_in = false; /* a word takes the place of the command that is being left out */
    for (size_t i = 0; shell->text[i]; i++) {
        char mark = shell->marks[i];
        stands_in = mark > MARK_GONE || (stands_in && mark);
        if (!mark)
            text_append_bytes(out, shell->text + i, 1);
        else if (mark != MARK_GONE)
            text_append(out, mark == MARK_TRUE ? "true" : "false");
        else if (shell->text[i] == '\n')
            text_append(out, stands_in ? " \\\n" : "\n");
    }
}

void shell_read(const struct shell_script *script, struct text *remains)
{
    struct shell shell = {script, script->text, .line = 1,
                          .marks = xcalloc(strlen(script->text) + 1, 1)};
    for (size_t i = 0; script->environment && i < script->environment->count; i++) {
        const char *entry = script->environment->items[i];
        shell_assign(&shell, entry, strcspn(entry, "="), strchr(entry, '=') + 1);
    }
    read_list(&shell);
    if (shell.text[shell.at])
        shell_give_up(&shell, "this word closes nothing");
    if (remains)
        write_remains(&shell, remains);
    VECTOR_FOREACH (variable, &shell.variables) {
        free(variable->name);
        free(variable->value);
    }
    VECTOR_FOREACH (function, &shell.functions)
        free(function->name);
    free(shell.variables.items);
    free(shell.functions.items);
    free(shell.marks);
}
