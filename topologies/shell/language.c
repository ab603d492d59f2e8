/* What the shell's lines mean, and what may come next in one. */
#include <strings.h>

#include "topologies/lab/ask.h"
#include "topologies/shell/forms.h"
#include "topologies/shell/shell.h"
#include "topologies/verbs/verb.h"

enum line_kind line_kind(const struct topology *topology, char *const *words, size_t count)
{
    const char *first = words[0];
    if (strcasecmp(first, "exit") == 0 || strcasecmp(first, "quit") == 0)
        return LINE_EXIT;
    if (strcasecmp(first, "help") == 0 || strcmp(first, "?") == 0)
        return LINE_HELP;
    if (strcasecmp(first, "all") == 0)
        return LINE_ALL;
    /* `run` begins both a verb, which names a node next, and forms, which do not. */
    bool is_form = forms_begin_with(topology, words, 1);
    if (verb_find(first) && (!is_form || (count > 1 && topology_find(topology, words[1], NULL))))
        return LINE_VERB;
    if (topology_find(topology, first, NULL))
        return LINE_NODE;
    return is_form ? LINE_FORM : LINE_UNKNOWN;
}

/* Splits a line, and returns how many words stand before the one being typed. */
static size_t split_finished(const char *line, struct words *words)
{
    words_split(line, words, NULL);
    return words->count - (words->count && words->spans[words->count - 1].end == strlen(line));
}

static void complete_first(const struct topology *topology, struct completions *completions)
{
    static const char *const own[] = {"all", "help", "exit", "quit"};
    for (size_t i = 0; i < ARRAY_SIZE(own); i++)
        completions->offer(completions, own[i]);
    for (const struct verb *const *verb = verbs; *verb; verb++)
        completions->offer(completions, (*verb)->name);
    forms_complete(topology, NULL, 0, completions);
    offer_node_names(topology, completions);
}

/* `all` is answered by the first node. NULL if the node is not running. */
static struct client *connect_to(const struct lab *lab, const char *name)
{
    const struct topo_node *node = topology_find(lab->topology, name, NULL);
    return lab_connect(lab, node ? node : lab->topology->nodes.items[0], NULL);
}

static const char *after_word(const char *line, const struct words *words, size_t word)
{
    const char *rest = line + words->spans[word].end;
    return rest + strspn(rest, " \t");
}

/* The word at `place` names the node, and its command follows. */
static void complete_on_node(const struct lab *lab, const char *line, const struct words *words,
                             size_t place, struct completions *completions)
{
    struct client *client = connect_to(lab, words->items[place]);
    if (client)
        client_complete(client, after_word(line, words, place), completions);
    client_close(client);
}

static void complete_option(const struct verb *verb, struct completions *completions)
{
    for (const struct verb_option *each = verb->options; each && each->name; each++)
        completions->offer(completions, each->name);
    if (verb->flags & VERB_JSON)
        completions->offer(completions, "--json");
}

/* What may stand in a place follows from the verb's usage: a node, or one of "down|up|set". */
static void complete_word(const struct topology *topology, const struct verb *verb, size_t place,
                          struct completions *completions)
{
    struct words usage;
    words_split(verb->usage, &usage, NULL);
    char *word = place < MIN(usage.count, verb->min_words) ? usage.items[place] : NULL;
    if (word && (strcmp(word, "NODE") == 0 || strcmp(word, "A") == 0 || strcmp(word, "B") == 0))
        offer_node_names(topology, completions);
    else if (word && strchr(word, '|'))
        while (word)
            completions->offer(completions, strsep(&word, "|"));
    words_free(&usage);
}

static void complete_verb(const struct lab *lab, const char *line, const struct words *words,
                          size_t count, struct completions *completions)
{
    const struct verb *verb = verb_find(words->items[0]);
    size_t place = 0;
    for (size_t i = 1; i < count; i++)
        place += words->items[i][0] != '-';
    if (strcmp(verb->name, "exec") == 0 && count > 1 && words->items[1][0] != '-')
        complete_on_node(lab, line, words, 1, completions);
    else if (count < words->count && words->items[count][0] == '-')
        complete_option(verb, completions);
    else
        complete_word(lab->topology, verb, place, completions);
}

void shell_complete(void *context, const char *line, struct completions *completions)
{
    const struct lab *lab = context;
    struct words words;
    size_t count = split_finished(line, &words);
    enum line_kind kind = count ? line_kind(lab->topology, words.items, count) : LINE_HELP;
    if (kind == LINE_HELP)
        complete_first(lab->topology, completions);
    else if (kind == LINE_NODE || kind == LINE_ALL)
        complete_on_node(lab, line, &words, 0, completions);
    else if (kind == LINE_FORM)
        forms_complete(lab->topology, words.items, count, completions);
    if (kind == LINE_VERB || (count == 1 && verb_find(words.items[0])))
        complete_verb(lab, line, &words, count, completions);
    words_free(&words);
}

static void describe_verb(const struct verb *verb, struct text *out)
{
    text_printf(out, "  %-10s %.*s\n", verb->name, (int)strcspn(verb->help, "\n"), verb->help);
}

void shell_explain(void *context, const char *line, struct text *out)
{
    const struct lab *lab = context;
    struct words words;
    size_t count = split_finished(line, &words);
    enum line_kind kind = count ? line_kind(lab->topology, words.items, count) : LINE_HELP;
    if (kind == LINE_HELP) {
        text_append(out, "  NODE COMMAND   Run a command on one node; 'NODE help' lists them.\n"
                         "  all COMMAND    Run it on every node.\n"
                         "  exit           Leave; the lab keeps running.\n"
                         "\nVerbs ('help VERB' says more):\n");
        for (const struct verb *const *verb = verbs; *verb; verb++)
            describe_verb(*verb, out);
        text_append(out, "\nCourse forms, and the commands they stand for:\n");
        forms_describe(lab->topology, NULL, 0, out);
    } else if (kind == LINE_FORM) {
        forms_describe(lab->topology, words.items, count, out);
    } else if (kind == LINE_VERB) {
        const struct verb *verb = verb_find(words.items[0]);
        text_printf(out, "  %s %s\n%s\n", verb->name, verb->usage, verb->help);
    } else if (kind == LINE_NODE || kind == LINE_ALL) {
        struct client *client = connect_to(lab, words.items[0]);
        if (client)
            client_explain(client, after_word(line, &words, 0), out);
        client_close(client);
    }
    words_free(&words);
}
