/*
 * Runs the shell's lines. Each runs in a child process, so that Ctrl-C ends the command and not the
 * shell, and so that a verb may open a console of its own or become another program.
 */
#include "topologies/shell/shell.h"

#include <stdio.h>
#include <unistd.h>

#include "base/text/json.h"
#include "base/text/suggest.h"
#include "base/text/textfile.h"
#include "cli/console/prompt.h"
#include "cli/console/render.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/leases.h"
#include "topologies/shell/forms.h"
#include "topologies/verbs/child.h"
#include "topologies/verbs/verb.h"

static enum exit_status print_text(struct text *text)
{
    render_print(text);
    text_free(text);
    return EXIT_OK;
}

static enum exit_status show_topology(const struct lab *lab, const struct topo_node *only)
{
    json_t *rows = lab_list_ports(lab, only);
    struct text text = {0};
    render_table(rows, NULL, &text);
    json_decref(rows);
    return print_text(&text);
}

static enum exit_status run_form(struct lab *lab, const struct words *words)
{
    struct form_match match = {0};
    struct error error;
    enum exit_status status;
    lab_follow_leases(lab);
    if (!forms_match(lab->topology, words, &match, &error))
        status = verb_fail(EXIT_USAGE, "%s", error.text);
    else if (match.target == FORM_TOPOLOGY)
        status = show_topology(lab, match.node);
    else if (match.target == FORM_ROUTERS)
        status = run_on_all(lab, text_string(&match.command), true);
    else
        status = lab_run(lab, match.node, text_string(&match.command));
    text_free(&match.command);
    return status;
}

static enum exit_status run_help(struct lab *lab, const struct words *words)
{
    if (words->count > 1 && verb_find(words->items[1]))
        return verb_dispatch(2, (char *[]){words->items[1], "--help"}, NULL);
    struct text text = {0};
    if (words->count > 1)
        forms_describe(lab->topology, words->items + 1, words->count - 1, &text);
    if (text.length == 0)
        shell_explain(lab, "", &text);
    return print_text(&text);
}

static enum exit_status refuse_unknown(const struct lab *lab, const char *word)
{
    struct suggestion suggestion = {.typed = word};
    suggestion_offer(&suggestion, "show");
    suggestion_offer(&suggestion, "config");
    for (const struct verb *const *verb = verbs; *verb; verb++)
        suggestion_offer(&suggestion, (*verb)->name);
    VECTOR_FOREACH (node, &lab->topology->nodes)
        suggestion_offer(&suggestion, (*node)->name);
    return verb_fail(EXIT_USAGE, "'%.70s' is no command and no node%s", word,
                     suggestion.best ? suggestion_hint(&suggestion).text : "; try 'help'");
}

static enum exit_status run_line(struct lab *lab, const char *line, const struct words *words)
{
    enum line_kind kind = line_kind(lab->topology, words->items, words->count);
    const char *first = words->items[0];
    if ((kind == LINE_ALL || kind == LINE_NODE) && words->count == 1)
        return verb_fail(EXIT_USAGE, "a command must follow, as in '%s route show'", first);
    switch (kind) {
    case LINE_HELP:
        return run_help(lab, words);
    case LINE_VERB:
        return verb_dispatch(words->count, words->items, lab->topology->name);
    case LINE_ALL:
        return run_on_all(lab, line + words->spans[1].start, false);
    case LINE_NODE:
        return lab_run(lab, topology_find(lab->topology, first, NULL),
                       line + words->spans[1].start);
    case LINE_FORM:
        return run_form(lab, words);
    default:
        return refuse_unknown(lab, first);
    }
}

/* Returns whether the shell goes on. */
static bool take_line(struct lab *lab, struct prompt *prompt, char *line, enum exit_status *worst)
{
    struct words words;
    struct error error;
    enum exit_status status = EXIT_OK;
    bool goes_on = true;
    textfile_plain_punctuation(line);
    if (!words_split(line, &words, &error)) {
        status = verb_fail(EXIT_USAGE, "%s", error.text);
    } else if (words.count && line_kind(lab->topology, words.items, words.count) == LINE_EXIT) {
        goes_on = false;
    } else if (words.count) {
        struct child child;
        if (child_fork(&child)) {
            prompt_close(prompt);
            child_exit(run_line(lab, line, &words));
        }
        status = child_await(&child);
        goes_on = !child.interrupted || isatty(STDIN_FILENO);
    }
    *worst = MAX(*worst, status);
    words_free(&words);
    return goes_on;
}

/* False if the lab has gone down. */
static bool catch_up(struct lab *lab)
{
    return lab_is_outdated(lab) ? lab_reload(lab, NULL) : lab_refresh(lab);
}

enum exit_status shell_run(struct lab *lab)
{
    char *text = xasprintf("%s> ", lab->topology->name);
    struct prompt *prompt = prompt_open(&(struct prompt_config){
        .text = text, .complete = shell_complete, .explain = shell_explain, .context = lab});
    enum exit_status worst = EXIT_OK;
    bool goes_on = true;
    for (char *line; goes_on && (line = prompt_read(prompt)); free(line)) {
        goes_on = catch_up(lab) && take_line(lab, prompt, line, &worst);
        if (!catch_up(lab)) {
            puts("The lab is down.");
            goes_on = false;
        }
    }
    prompt_close(prompt);
    free(text);
    return isatty(STDIN_FILENO) ? EXIT_OK : worst;
}
