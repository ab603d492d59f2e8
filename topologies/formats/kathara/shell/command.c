/* One simple command: assignments, words and redirections. */
#include <string.h>

#include "topologies/formats/kathara/shell/private.h"

static void replace(const char **string, const char *by)
{
    free((char *)*string);
    *string = by;
}

bool shell_redirection(struct shell *shell, struct shell_command *command)
{
    const char *start = shell->text + shell->at;
    const char *sign = start + (*start == '&' ? start[1] == '>' : strspn(start, "0123456789"));
    size_t length = strspn(sign, *sign == '<' ? "<" : ">");
    if (length == 0 || shell->ended)
        return false;
    bool known = true, duplicates = sign[length] == '&';
    shell->at += (size_t)(sign - start) + length + duplicates;
    if (*sign == '<' && length == 2) {
        replace(&command->input, shell_document(shell, &known));
    } else {
        strings_t target = {0};
        shell_skip_blanks(shell);
        known = shell_word(shell, false, &target);
        if (*sign == '<' && length == 3) {
            replace(&command->input, xasprintf("%s\n", target.items[0]));
        } else if (*sign == '>' && *start != '2' && !duplicates &&
                   strcmp(target.items[0], "/dev/null") != 0) {
            replace(&command->output, xstrdup(target.items[0]));
            command->appends = length == 2;
        }
        strings_free(&target);
    }
    command->uncertain |= !known;
    return true;
}

/* NAME=VALUE. The value of an array is passed over. */
static bool take_assignment(struct shell *shell)
{
    const char *name = shell->text + shell->at;
    size_t length = shell_name_length(name);
    if (length == 0 || name[length] != '=')
        return false;
    strings_t value = {0};
    shell->at += length + 1;
    bool known = shell_word(shell, false, &value);
    if (shell->text[shell->at] == '(') {
        shell->at += strcspn(shell->text + shell->at, ")");
        shell->at += shell->text[shell->at] == ')';
        known = false;
    }
    shell_assign(shell, name, length, known ? value.items[0] : NULL);
    strings_free(&value);
    return true;
}

/* Returns where the last of them ends. */
static size_t take_words(struct shell *shell, struct shell_command *command, strings_t *words)
{
    for (size_t end = shell->at;; end = shell->at) {
        shell_skip_blanks(shell);
        if (shell_redirection(shell, command))
            continue;
        if (!shell_at_word(shell))
            return end;
        if (words->count || !take_assignment(shell))
            command->uncertain |= !shell_word(shell, true, words);
    }
}

static enum truth hand_over(struct shell *shell, const struct shell_command *command, size_t start,
                            size_t end)
{
    enum verdict verdict = shell->script->handle(shell->script->context, command);
    if (verdict == VERDICT_PROGRAM)
        return TRUTH_UNKNOWN;
    if (verdict != VERDICT_HARMLESS && !command->input) {
        bool is_alone = shell->depth == 1 && (start == 0 || shell->text[start - 1] == '\n') &&
                        strchr("\n", shell->text[shell->at]);
        memset(shell->marks + start, MARK_GONE, end - start);
        if (!is_alone)
            shell->marks[start] = verdict == VERDICT_DONE ? MARK_TRUE : MARK_FALSE;
    }
    return verdict == VERDICT_FAILED ? TRUTH_NO : TRUTH_YES;
}

static enum truth carry_out(struct shell *shell, const struct shell_command *command, size_t start,
                            size_t end)
{
    enum truth result;
    for (size_t i = shell->functions.count; i-- > 0;)
        if (strcmp(shell->functions.items[i].name, command->words[0]) == 0) {
            enum truth before = shell->runs;
            shell->runs = command->uncertain ? TRUTH_UNKNOWN : before;
            result = shell_call(shell, shell->functions.items[i].body, command->words);
            shell->runs = before;
            return result;
        }
    return shell_builtin(shell, command, &result) ? result : hand_over(shell, command, start, end);
}

enum truth shell_simple_command(struct shell *shell, bool is_piped)
{
    struct shell_command command = {.line = shell_line(shell)};
    strings_t words = {0};
    size_t start = shell->at, end = take_words(shell, &command, &words);
    const char *next = shell->text + shell->at;
    if (end == start)
        shell_give_up(shell, *next ? word_printf("the shell expects no '%c' here", *next).text
                                   : "the file ends in the middle of a command");
    command.uncertain |=
        is_piped || (next[0] == '|' && next[1] != '|') || shell->runs == TRUTH_UNKNOWN;
    command.count = words.count;
    VECTOR_PUSH(&words, NULL);
    command.words = words.items;

    enum truth result = TRUTH_YES;
    if (command.count && shell->runs != TRUTH_NO && !shell->ended && !shell->returned)
        result = carry_out(shell, &command, start, end);
    replace(&command.input, NULL);
    replace(&command.output, NULL);
    strings_free(&words);
    return result;
}
