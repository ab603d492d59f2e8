/* Variables, arithmetic and tests: what the shell works out by itself. */
#include <ctype.h>
#include <fnmatch.h>
#include <string.h>

#include "base/text/units.h"
#include "topologies/formats/kathara/shell/private.h"

enum { COUNT_MAX = 4096 };

size_t shell_name_length(const char *text)
{
    size_t length = 0;
    while (text[length] == '_' || isalpha((unsigned char)text[length]) ||
           (length && isdigit((unsigned char)text[length])))
        length++;
    return length;
}

static struct variable *find_variable(const struct shell *shell, const char *name, size_t length)
{
    VECTOR_FOREACH (variable, &shell->variables)
        if (strncmp(variable->name, name, length) == 0 && !variable->name[length])
            return variable;
    return NULL;
}

const char *shell_value(const struct shell *shell, const char *name, size_t length)
{
    if (length == 1 && *name >= '1' && *name <= '9') {
        char **argument = shell->arguments;
        for (char i = '0'; argument && *argument && i < *name; i++)
            argument++;
        return argument && *argument ? *argument : "";
    }
    if (length == 0 || shell_name_length(name) < length)
        return NULL;
    const struct variable *variable = find_variable(shell, name, length);
    return variable ? variable->value : "";
}

void shell_assign(struct shell *shell, const char *name, size_t length, const char *value)
{
    if (shell->runs == TRUTH_NO)
        return;
    char *copy = value && shell->runs == TRUTH_YES ? xstrdup(value) : NULL;
    struct variable *variable = find_variable(shell, name, length);
    if (variable) {
        free(variable->value);
        variable->value = copy;
        return;
    }
    VECTOR_PUSH(&shell->variables, (struct variable){xasprintf("%.*s", (int)length, name), copy});
    if (shell->variables.count > SHELL_NAMES_MAX)
        shell_give_up(shell, "there are too many variables");
}

static bool small_number(const char *text, int64_t *number)
{
    return text && number_parse(text, INT32_MIN, INT32_MAX, number, NULL);
}

bool shell_count(const char *first, const char *last, strings_t *numbers)
{
    int64_t from, to;
    if (!small_number(first, &from) || !small_number(last, &to) || to < from ||
        to - from > COUNT_MAX)
        return false;
    for (; from <= to; from++)
        VECTOR_PUSH(numbers, xasprintf("%d", (int)from));
    return true;
}

struct sum {
    struct shell *shell;
    const char *at;
    unsigned depth;
    bool known;
};

static int64_t calculate(struct sum *sum, const char *operators);

static int64_t operand(struct sum *sum)
{
    int64_t value = 0;
    sum->at += strspn(sum->at, " $");
    bool is_argument = isdigit((unsigned char)*sum->at) && sum->at[-1] == '$';
    size_t length = is_argument ? 1 : shell_name_length(sum->at);
    if (*sum->at == '(' && ++sum->depth < SHELL_DEPTH_MAX) {
        sum->at++;
        value = calculate(sum, "+-");
        sum->known &= *sum->at == ')';
        sum->at += *sum->at == ')';
    } else if (length) {
        const char *text = shell_value(sum->shell, sum->at, length);
        sum->known &= (text && !*text) || small_number(text, &value);
        sum->at += length;
    } else {
        length = strspn(sum->at, "0123456789");
        sum->known &= small_number(word_printf("%.*s", (int)length, sum->at).text, &value);
        sum->at += length;
    }
    sum->at += strspn(sum->at, " ");
    return value;
}

/* A run of terms for "+-", or of factors. */
static int64_t calculate(struct sum *sum, const char *operators)
{
    bool of_terms = *operators == '+';
    int64_t value = of_terms ? calculate(sum, "*/%") : operand(sum);
    while (sum->known && *sum->at && strchr(operators, *sum->at)) {
        char sign = *sum->at++;
        int64_t other = of_terms ? calculate(sum, "*/%") : operand(sum);
        if (of_terms)
            value += sign == '+' ? other : -other;
        else if (sign == '*')
            value *= other;
        else if (other)
            value = sign == '/' ? value / other : value % other;
        sum->known &= llabs(value) <= INT32_MAX && (other || !strchr("/%", sign));
    }
    return sum->known ? value : 0;
}

bool shell_calculate(struct shell *shell, const char *text, int64_t *result)
{
    struct sum sum = {shell, text, .known = true};
    *result = operand(&sum);
    return sum.known && !*sum.at;
}

static enum truth truth_of(bool fact)
{
    return fact ? TRUTH_YES : TRUTH_NO;
}

static enum truth compare(const char *left, const char *sign, const char *right, bool globs)
{
    static const char *const signs[] = {"-lt", "-eq", "-le", "-gt", "-ne", "-ge"};
    if (!strcmp(sign, "=") || !strcmp(sign, "==") || !strcmp(sign, "!="))
        return truth_of(((globs ? fnmatch(right, left, 0) : strcmp(left, right)) == 0) ==
                        (*sign == '='));
    int64_t a, b;
    /* The bits of i + 1 stand for less, equal and greater. */
    for (unsigned i = 0; i < ARRAY_SIZE(signs); i++)
        if (!strcmp(sign, signs[i]) && small_number(left, &a) && small_number(right, &b))
            return truth_of((i + 1) & (a < b ? 1 : a == b ? 2 : 4));
    return TRUTH_UNKNOWN;
}

static enum truth test(const struct shell_command *command)
{
    char **words = command->words;
    size_t count = command->count - (words[0][0] == '[');
    if (count == 4)
        return compare(words[1], words[2], words[3], strcmp(words[0], "[[") == 0);
    if (count == 3 && (!strcmp(words[1], "-z") || !strcmp(words[1], "-n")))
        return truth_of(!words[2][0] == (words[1][1] == 'z'));
    return TRUTH_UNKNOWN;
}

static void assign_all(struct shell *shell, const struct shell_command *command, bool by_name)
{
    for (char **word = command->words + 1; *word; word++) {
        size_t length = shell_name_length(*word);
        if (length && (*word)[length] == '=')
            shell_assign(shell, *word, length, command->uncertain ? NULL : *word + length + 1);
        else if (length && by_name)
            shell_assign(shell, *word, length, NULL);
    }
}

bool shell_builtin(struct shell *shell, const struct shell_command *command, enum truth *result)
{
    const char *name = command->words[0];
    *result = truth_of(strcmp(name, "false") != 0);
    if (is_one_of(name, "[ [[ test "))
        *result = command->uncertain ? TRUTH_UNKNOWN : test(command);
    else if (is_one_of(name, "export local declare readonly read "))
        assign_all(shell, command, strcmp(name, "read") == 0);
    else if (strcmp(name, "exit") == 0)
        shell->ended |= shell->runs == TRUTH_YES;
    else if (strcmp(name, "return") == 0)
        shell->returned |= shell->runs == TRUTH_YES && shell->arguments;
    else
        return !command->output && is_one_of(name, ": true false set cd wait umask shopt ");
    return true;
}
