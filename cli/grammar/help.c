#include "cli/grammar/help.h"

#include <strings.h>

#include "base/text/json.h"
#include "base/text/suggest.h"
#include "cli/grammar/argument.h"

enum { LINE_WIDTH = 96, SYNOPSIS_WIDTH = 28 };

static int summary_length(const char *help)
{
    const char *end = strstr(help, ". ");
    return (int)(end ? (size_t)(end + 1 - help) : strlen(help));
}

void help_append_summary(const struct command *command, struct text *out)
{
    if (command->help)
        text_printf(out, "%.*s", summary_length(command->help), command->help);
}

/* As much of a grammar as fits the overview, cut where no bracket is open. */
static struct word abridge(const char *grammar)
{
    if (strlen(grammar) <= SYNOPSIS_WIDTH)
        return word_printf("%s", grammar);
    int length = (int)strcspn(grammar, " "), depth = 0;
    for (int at = length; at <= SYNOPSIS_WIDTH - (int)strlen(" ..."); at++) {
        depth += (grammar[at] == '[' || grammar[at] == '(');
        depth -= (grammar[at] == ']' || grammar[at] == ')');
        if (depth == 0 && grammar[at] == ' ')
            length = at;
    }
    return word_printf("%.*s ...", length, grammar);
}

/* Whether `word` starts one of the alternatives in a|b|c, or in [a|b|c]. */
static bool token_fits(const char *token, const char *word, size_t length)
{
    for (token += strspn(token, "[("); strncasecmp(token, word, length) != 0; token++) {
        token += strcspn(token, " |");
        if (*token != '|')
            return false;
    }
    return true;
}

static const char *after_word(const char *text)
{
    text += strcspn(text, " ");
    return text + strspn(text, " ");
}

/* What follows the [...] at the start of a grammar. */
static const char *after_optional(const char *grammar)
{
    for (int depth = 1; depth > 0 && *++grammar;)
        depth += (*grammar == '[') - (*grammar == ']');
    return after_word(grammar);
}

/* The words may leave out what is optional, as `bgp network` does of `[no] bgp [...] network`. */
static bool grammar_fits(const char *grammar, const char *words)
{
    if (!*words)
        return true;
    return (token_fits(grammar, words, strcspn(words, " ")) &&
            grammar_fits(after_word(grammar), after_word(words))) ||
           (*grammar == '[' && grammar_fits(after_optional(grammar), words));
}

const char *help_from_name(const struct command *command)
{
    return *command->grammar == '[' ? after_optional(command->grammar) : command->grammar;
}

/* Commands may share a list of arguments, and each use only some of it. */
static bool grammar_mentions(const char *grammar, const char *name)
{
    size_t length = strlen(name);
    for (const char *at = grammar; (at = strstr(at, name)); at += length)
        if (at > grammar && strchr(" [(|-", at[-1]) && strchr(" ])|.", at[length]))
            return true;
    return false;
}

static json_t *arguments_of(const struct command *command)
{
    json_t *list = json_array();
    for (const struct argument *each = command->arguments; each && each->name; each++) {
        if (!grammar_mentions(command->grammar, each->name))
            continue;
        struct text help = {0};
        argument_describe(each, &help);
        json_array_append_new(list, json_pack("{s:o, s:o}", "name", json_text(each->name), "help",
                                              json_text(text_string(&help))));
        text_free(&help);
    }
    return list;
}

void help_offer_commands(const struct node *node, struct completions *completions)
{
    VECTOR_FOREACH (group, &node->catalog.groups)
        for (const struct command *each = group->commands; each && each->grammar; each++) {
            const char *name = help_from_name(each);
            completions->offer(completions,
                               word_printf("%.*s", (int)strcspn(name, " |"), name).text);
        }
}

struct guess {
    struct completions completions;
    struct suggestion suggestion;
    struct word best; /* a copy, since offered names do not last */
};

static void consider(struct completions *completions, const char *name)
{
    struct guess *guess = CONTAINER_OF(completions, struct guess, completions);
    suggestion_offer(&guess->suggestion, name);
    if (guess->suggestion.best == name) {
        guess->best = word_printf("%s", name);
        guess->suggestion.best = guess->best.text;
    }
}

bool help_run(struct call *call)
{
    const char *words = call_text(call, "COMMAND", "");
    json_t *list = reply_array(call, "commands");
    VECTOR_FOREACH (group, &call->node->catalog.groups)
        for (const struct command *each = group->commands; each && each->grammar; each++)
            if (grammar_fits(each->grammar, words))
                json_array_append_new(
                    list, json_pack("{s:o, s:o, s:o, s:o}", "group", json_text(group->title),
                                    "grammar", json_text(each->grammar), "help",
                                    json_text(each->help), "arguments", arguments_of(each)));
    if (json_array_size(list))
        return true;
    struct guess guess = {{consider}, {.typed = words}};
    help_offer_commands(call->node, &guess.completions);
    return fail(&call->error, "no command starts with '%.60s'%s", words,
                suggestion_hint(&guess.suggestion).text);
}

void help_render_overview(const json_t *reply, struct text *out)
{
    const char *previous = "";
    const json_t *command;
    size_t i;
    json_array_foreach (json_object_get(reply, "commands"), i, command) {
        const char *group = json_get_text(command, "group", "");
        const char *grammar = json_get_text(command, "grammar", "");
        const char *help = json_get_text(command, "help", "");
        if (strcmp(group, previous) != 0)
            text_printf(out, "%s%s\n", i ? "\n" : "", group);
        previous = group;
        text_printf(out, "  %-*s  %.*s\n", SYNOPSIS_WIDTH, abridge(grammar).text,
                    summary_length(help), help);
    }
    text_append(out, "\n'help COMMAND' gives details. Tab completes, and ? shows what can follow.\n"
                     "Any command takes a final -json.\n");
}

/* Breaks lines between words, and indents all but the first. */
static void append_wrapped(const char *text, int indent, struct text *out)
{
    for (size_t column = 0; *text; text = after_word(text)) {
        size_t length = strcspn(text, " ");
        /* An option stays with its value. */
        if (text[strspn(text, "[(")] == '-' && text[length] && text[length + 1] >= 'A' &&
            text[length + 1] <= 'Z')
            length += 1 + strcspn(text + length + 1, " ");
        if (column && column + 1 + length > LINE_WIDTH) {
            text_printf(out, "\n%*s", indent - 1, "");
            column = (size_t)indent - 1;
        }
        text_printf(out, "%s%.*s", column ? " " : "", (int)length, text);
        column += length + (column != 0);
        text += length;
    }
    text_append(out, "\n");
}

void help_render_details(const json_t *reply, struct text *out)
{
    const json_t *command, *argument;
    size_t i, j;
    json_array_foreach (json_object_get(reply, "commands"), i, command) {
        text_append(out, i ? "\n" : "");
        append_wrapped(json_get_text(command, "grammar", ""), 8, out);
        text_append(out, "  ");
        append_wrapped(json_get_text(command, "help", ""), 2, out);
        json_array_foreach (json_object_get(command, "arguments"), j, argument)
            text_printf(out, "    %-12s %s\n", json_get_text(argument, "name", ""),
                        json_get_text(argument, "help", ""));
    }
}

static void write_row(const struct argument *argument, struct text *out)
{
    struct text help = {0};
    argument_describe(argument, &help);
    text_printf(out, "| `%s` | ", argument->name);
    for (const char *at = text_string(&help); *at; at++)
        text_printf(out, "%s%c", *at == '|' ? "\\" : "", *at);
    text_append(out, " |\n");
    text_free(&help);
}

static void write_command(const struct command *command, struct text *out)
{
    text_append(out, "\n```text\n");
    append_wrapped(command->grammar, 4, out);
    text_append(out, "```\n\n");
    text_printf(out, "%s\n", command->help);
    const char *heading = "\n| Argument | Meaning |\n| --- | --- |\n";
    for (const struct argument *each = command->arguments; each && each->name; each++) {
        if (!grammar_mentions(command->grammar, each->name))
            continue;
        text_append(out, heading);
        heading = "";
        write_row(each, out);
    }
}

void help_write_reference(const struct node *node, struct text *out)
{
    text_append(out, "# Commands\n\n"
                     "Made from the commands' declarations by `build/grouter --reference > "
                     "docs/commands.md`.\n[The console](console.md) explains the notation, units "
                     "and `-json`.\n");
    const char *title = "";
    VECTOR_FOREACH (group, &node->catalog.groups) {
        const struct command *command = group->commands;
        if (command && strcmp(group->title, title) != 0) {
            title = group->title;
            text_printf(out, "\n## %s\n", title);
        }
        for (; command && command->grammar; command++)
            write_command(command, out);
    }
    text_append(out, "\n## Settings\n\nFor `set` and `get`.\n\n"
                     "| Setting | Meaning |\n| --- | --- |\n");
    VECTOR_FOREACH (group, &node->catalog.groups)
        for (const struct setting *each = group->settings; each && each->argument.name; each++)
            write_row(&each->argument, out);
}
