/* From a command line to a run of a verb, and the help that the declarations give. */
#include "topologies/verbs/verb.h"

#include <stdio.h>

#include "base/text/json.h"
#include "base/text/suggest.h"
#include "base/version.h"

enum { OPTIONS_MAX = 16 };

static const struct verb_option json_option = {"--json", NULL, "print one JSON object"};
static const struct verb_option lab_option = {"--lab", "NAME", "which lab, when several run"};
static const struct verb_option help_option = {"--help", NULL, "show this help", "-h"};

struct options {
    const struct verb_option *items[OPTIONS_MAX];
    size_t count;
};

static struct options options_of(const struct verb *verb)
{
    struct options options = {0};
    for (const struct verb_option *own = verb->options; own && own->name; own++)
        options.items[options.count++] = own;
    if (verb->flags & (VERB_NAMES_LAB | VERB_OPENS_LAB))
        options.items[options.count++] = &lab_option;
    if (verb->flags & VERB_JSON)
        options.items[options.count++] = &json_option;
    options.items[options.count++] = &help_option;
    return options;
}

const char *verb_option(const struct invocation *invocation, const char *name)
{
    const char *value = NULL;
    VECTOR_FOREACH (option, &invocation->options)
        if (strcmp(option->name, name) == 0)
            value = option->value;
    return value;
}

bool verb_number(const struct invocation *invocation, const char *option, int64_t min, int64_t max,
                 int64_t *number, struct error *error)
{
    const char *value = verb_option(invocation, option);
    if (!value || number_parse(value, min, max, number, error))
        return true;
    error_prefix(error, "%s", option);
    return false;
}

bool verb_duration(const struct invocation *invocation, const char *option, nanos_t *duration,
                   struct error *error)
{
    const char *value = verb_option(invocation, option);
    if (!value || duration_parse(value, duration, error))
        return true;
    error_prefix(error, "%s", option);
    return false;
}

struct topo_node *verb_node(const struct invocation *invocation, size_t word)
{
    struct error error;
    struct topo_node *node =
        topology_find(invocation->lab->topology, invocation->words.items[word], &error);
    if (!node)
        verb_fail(EXIT_USAGE, "%s", error.text);
    return node;
}

enum exit_status verb_fail(enum exit_status status, const char *format, ...)
{
    struct text raw = {0}, shown = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&raw, format, arguments);
    va_end(arguments);
    text_append_escaped(&shown, text_string(&raw), raw.length);
    fflush(stdout);
    fprintf(stderr, "error: %s\n", text_string(&shown));
    text_free(&raw);
    text_free(&shown);
    return status;
}

void verb_print_json(json_t *report)
{
    struct text text = {0};
    text_append_json(&text, report);
    puts(text_string(&text));
    text_free(&text);
    json_decref(report);
}

static void print_overview(FILE *out)
{
    fputs("usage: gtopo VERB [OPTION...] ...\n"
          "Starts a network of grouter nodes from one file, and works with it.\n\n",
          out);
    for (const struct verb *const *verb = verbs; *verb; verb++)
        fprintf(out, "  %-11s %.*s\n", (*verb)->name, (int)strcspn((*verb)->help, "\n"),
                (*verb)->help);
    fputs("\n'gtopo VERB --help' describes a verb, and 'gtopo --version' gives the version.\n"
          "Exit status: 0 success, 1 the network said no, 2 bad usage or a bad file.\n",
          out);
}

static void print_help(const struct verb *verb)
{
    printf("usage: gtopo %s [OPTION...] %s\n%s\n\n", verb->name, verb->usage, verb->help);
    struct options options = options_of(verb);
    for (size_t i = 0; i < options.count; i++) {
        const struct verb_option *option = options.items[i];
        struct word form =
            word_printf("%s%s%s %s", option->alias ? option->alias : "", option->alias ? ", " : "",
                        option->name, option->value ? option->value : "");
        printf("  %-20s %s\n", form.text, option->help);
    }
}

static const struct verb_option *find_option(const struct verb *verb, const char *word)
{
    struct options options = options_of(verb);
    size_t length = strcspn(word, "=");
    for (size_t i = 0; i < options.count; i++) {
        const struct verb_option *option = options.items[i];
        if ((strlen(option->name) == length && strncmp(option->name, word, length) == 0) ||
            (option->alias && strcmp(option->alias, word) == 0))
            return option;
    }
    return NULL;
}

static bool refuse_option(const struct verb *verb, const char *word, struct error *error)
{
    struct options options = options_of(verb);
    struct suggestion suggestion = {.typed = word};
    for (size_t i = 0; i < options.count; i++)
        suggestion_offer(&suggestion, options.items[i]->name);
    return fail(error, "'gtopo %s' has no option '%s'%s", verb->name, word,
                suggestion_hint(&suggestion).text);
}

/* Takes the option at `*at`, and moves past its value. */
static bool take_option(struct invocation *invocation, const struct verb_option *option,
                        size_t count, const char *const *words, size_t *at, struct error *error)
{
    const char *equals = strchr(words[*at], '='), *value = "";
    if (equals && !option->value)
        return fail(error, "%s takes no value", option->name);
    if (!equals && option->value && *at + 1 == count)
        return fail(error, "%s needs a value: %s", words[*at], option->value);
    if (option->value)
        value = equals ? equals + 1 : words[++*at];
    VECTOR_PUSH(&invocation->options, (struct given_option){option->name, value});
    return true;
}

static bool parse(struct invocation *invocation, size_t count, const char *const *words,
                  struct error *error)
{
    const struct verb *verb = invocation->verb;
    bool options_ended = false;
    for (size_t at = 0; at < count; at++) {
        const char *word = words[at];
        bool passing = verb->flags & VERB_PASSES_ON && invocation->words.count >= verb->min_words;
        bool dashed = !options_ended && word[0] == '-' && word[1];
        const struct verb_option *option = dashed ? find_option(verb, word) : NULL;
        if (passing && option == &help_option)
            option = NULL;

        if (option && !take_option(invocation, option, count, words, &at, error))
            return false;
        if (option)
            continue;
        if (dashed && !passing && strcmp(word, "--") == 0)
            options_ended = true;
        else if (dashed && !passing)
            return refuse_option(verb, word, error);
        else
            VECTOR_PUSH(&invocation->words, word);
        options_ended |= verb->flags & VERB_RUNS_PROGRAM && invocation->words.count > 1;
    }
    return true;
}

static struct lab *open_lab(const struct invocation *invocation, struct error *error)
{
    return invocation->verb->flags & VERB_NEEDS_NO_LINKS
               ? lab_open_nodes(invocation->lab_name, error)
               : lab_open(invocation->lab_name, error);
}

static enum exit_status run(struct invocation *invocation)
{
    const struct verb *verb = invocation->verb;
    size_t count = invocation->words.count;
    if (verb_option(invocation, "--help")) {
        print_help(verb);
        return EXIT_OK;
    }
    if (count < verb->min_words || count > verb->max_words)
        return verb_fail(EXIT_USAGE, "too %s words; usage: gtopo %s %s",
                         count < verb->min_words ? "few" : "many", verb->name, verb->usage);

    invocation->json = verb_option(invocation, "--json");
    if (verb_option(invocation, "--lab"))
        invocation->lab_name = verb_option(invocation, "--lab");
    struct error error;
    if (verb->flags & VERB_OPENS_LAB && !(invocation->lab = open_lab(invocation, &error)))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    bool possible = !(verb->flags & VERB_NEEDS_CURRENT_NODES) ||
                    lab_check_nodes_are_current(invocation->lab, &error);
    enum exit_status status =
        possible ? verb->run(invocation) : verb_fail(EXIT_USAGE, "%s", error.text);
    lab_close(invocation->lab);
    return status;
}

static enum exit_status refuse_verb(const char *word)
{
    struct suggestion suggestion = {.typed = word};
    for (const struct verb *const *verb = verbs; *verb; verb++)
        suggestion_offer(&suggestion, (*verb)->name);
    return verb_fail(EXIT_USAGE, "there is no verb '%s'%s", word,
                     suggestion.best ? suggestion_hint(&suggestion).text
                                     : "; 'gtopo --help' lists them");
}

static enum exit_status give_help(const char *topic)
{
    if (!topic)
        print_overview(stdout);
    else if (verb_find(topic))
        print_help(verb_find(topic));
    else
        return refuse_verb(topic);
    return EXIT_OK;
}

/* --lab and --json may also stand before the verb. */
static size_t verb_position(size_t count, char *const *words)
{
    size_t at = 0;
    while (at < count && (starts_with(words[at], "--lab") || !strcmp(words[at], "--json")))
        at += strcmp(words[at], "--lab") == 0 ? 2 : 1;
    return at;
}

static enum exit_status dispatch(size_t count, char *const *words, const char *lab_name)
{
    size_t position = verb_position(count, words);
    if (position >= count) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    const char *name = words[position];
    if (strcmp(name, "--version") == 0) {
        puts("gtopo " GROUTER_VERSION);
        return EXIT_OK;
    }
    if (!strcmp(name, "--help") || !strcmp(name, "-h") || !strcmp(name, "help"))
        return give_help(position + 1 < count ? words[position + 1] : NULL);
    struct invocation invocation = {.verb = verb_find(name), .lab_name = lab_name};
    if (!invocation.verb)
        return refuse_verb(name);

    struct error error;
    const char *const *all = (const char *const *)words;
    bool parsed = parse(&invocation, position, all, &error) &&
                  parse(&invocation, count - position - 1, all + position + 1, &error);
    enum exit_status status = parsed ? run(&invocation) : verb_fail(EXIT_USAGE, "%s", error.text);
    free(invocation.words.items);
    free(invocation.options.items);
    return status;
}

enum exit_status verb_dispatch(size_t count, char *const *words, const char *lab_name)
{
    enum exit_status status = dispatch(count, words, lab_name);
    bool written = fflush(stdout) == 0 && !ferror(stdout);
    clearerr(stdout);
    return written || status != EXIT_OK ? status : verb_fail(EXIT_USAGE, "cannot write the output");
}
