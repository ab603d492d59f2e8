#include "topologies/play/action.h"

#include <stdio.h>
#include <strings.h>

#include "base/command/command.h"
#include "base/command/habits.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/linux/probe.h"
#include "topologies/lab/syntax.h"
#include "topologies/lab/virtual/private_lab.h"
#include "topologies/model/settings.h"
#include "topologies/verbs/verb.h"

static const char *const lab_verbs[] = {"link", "stop",   "start", "ping", "traceroute", "sleep",
                                        "why",  "verify", "check", "logs", NULL};
static const char *const trusted_verbs[] = {"run", "capture", "save", "graph", "status", NULL};
/* Those that wait for routing unless told not to. The player watches it converge itself. */
static const char *const waiting_verbs[] = {"link", "stop", "start", NULL};

static bool is_among(const char *const *words, const char *word)
{
    return choice_find(words, word, "", NULL) >= 0;
}

static bool has_word(const struct words *words, const char *const *wanted)
{
    for (size_t i = 0; i < words->count; i++)
        if (is_among(wanted, words->items[i]))
            return true;
    return false;
}

static bool only_shows(const struct words *words)
{
    static const char *const looks[] = {"sleep",   "sink",     "capture", "trace", "echo",
                                        "settled", "logs",     "graph",   "run",   "help",
                                        "version", "complete", NULL};
    /* These may also be the second word, as in `bgp explain` or `config diff`. */
    static const char *const showing[] = {"show", "stats", "get",  "table",  "summary", "explain",
                                          "test", "diff",  "save", "status", NULL};
    const char *first = words->items[0];
    if (is_among(looks, first) || is_among(showing, first))
        return true;
    if (words->count == 1)
        return is_among(CHOICES("ifconfig", "filter"), first);
    /* The second word of `route-map test permit 10` is a name. */
    if (has_word(words, CHOICES("permit", "deny")))
        return false;
    return is_among(showing, words->items[1]) ||
           (is_among(CHOICES("service"), first) && has_word(words, CHOICES("status")));
}

/* Habits such as `ip route` count as the commands that they stand for. */
static enum role role_of(const char *command)
{
    static const char *const probes[] = {"ping", "traceroute", "pktgen", "tcpgen",  "gnc",
                                         "why",  "verify",     "check",  "explain", NULL};
    char *translated = habits_translate(command);
    struct words words;
    words_split(translated ? translated : command, &words, NULL);
    enum role role = is_among(probes, words.items[0]) ? ROLE_PROBE
                     : only_shows(&words)             ? ROLE_LOOK
                                                      : ROLE_CHANGE;
    words_free(&words);
    free(translated);
    return role;
}

static bool check_side(const struct topology *topology, const char *word, struct error *error)
{
    char *name = xasprintf("%.*s", (int)strcspn(word, ":"), word);
    bool found = topology_find(topology, name, error);
    free(name);
    return found;
}

static bool has_option(const struct words *words, const char *name, const char *alias)
{
    for (size_t i = 1; i < words->count; i++)
        if (starts_with(words->items[i], name) || (alias && !strcmp(words->items[i], alias)))
            return true;
    return false;
}

/* These wait for Ctrl-C in real time, and a virtual clock would stand still meanwhile. */
static bool check_it_ends(const struct verb *verb, const struct words *words, struct error *error)
{
    if (!strcmp(verb->name, "logs") && has_option(words, "--follow", "-f"))
        return fail(error, "'logs --follow' never ends, so it cannot be an event");
    if (!strcmp(verb->name, "capture") && !has_option(words, "--time", NULL) &&
        !has_option(words, "--count", "-c"))
        return fail(error, "this 'capture' never ends; give it --time or --count");
    return true;
}

static bool check_verb(const struct topology *topology, const struct words *words, bool trusted,
                       struct error *error)
{
    const struct verb *verb = verb_find(words->items[0]);
    bool needs_trust = is_among(trusted_verbs, verb->name);
    if (!needs_trust && !is_among(lab_verbs, verb->name))
        return fail(error, "'%s' cannot be an event", verb->name);
    if (has_option(words, "--lab", NULL))
        return fail(error, "an event cannot name another lab");
    if (!check_it_ends(verb, words, error))
        return false;
    /* Each word of `check` but this one names a file. */
    for (size_t i = 1; i < words->count; i++)
        needs_trust |= !strcmp(verb->name, "check") && strcmp(words->items[i], "--json") != 0;
    if (needs_trust && !trusted)
        return fail(error,
                    "a topology file may not run this '%s', which reaches outside the lab; "
                    "if you trust the file, give --trust",
                    verb->name);
    if (words->count <= verb->min_words)
        return fail(error, "too few words; usage: %s %s", verb->name, verb->usage);
    size_t sides = !is_among(waiting_verbs, verb->name) ? 0 : verb->min_words > 1 ? 2 : 1;
    for (size_t i = 1; i <= sides && words->items[i][0] != '-'; i++)
        if (!check_side(topology, words->items[i], error))
            return false;
    return true;
}

/* The word at `place` names the nodes, and their command follows. */
static bool read_command(const struct topology *topology, const char *line,
                         const struct words *words, size_t place, struct action *action,
                         struct error *error)
{
    if (words->count < place + 2)
        return fail(error, "a command must follow a node's name, as in 'r1 route show'");
    bool is_quoted_whole = place > 0 && words->count == place + 2;
    text_append(&action->command,
                is_quoted_whole ? words->items[place + 1] : line + words->spans[place + 1].start);
    /* `exec` spells the node's option with two dashes. */
    const struct span last = words->spans[words->count - 1];
    if (place > 0 && strcmp(words->items[words->count - 1], "--json") == 0 && !is_quoted_whole) {
        action->command.length -= strlen(line + last.start);
        text_append(&action->command, "-json");
    }
    action->kind = strcasecmp(words->items[place], "all") == 0 ? ACTION_ALL : ACTION_NODE;
    action->node = topology_find(topology, words->items[place], error);
    return action->kind == ACTION_ALL || action->node;
}

static bool read_form(const struct topology *topology, const struct words *words,
                      struct action *action, struct error *error)
{
    struct form_match match = {0};
    bool matched = forms_match(topology, words, &match, error);
    action->kind = match.target == FORM_ROUTERS ? ACTION_ROUTERS : ACTION_NODE;
    action->node = match.node;
    action->command = match.command;
    return matched && (match.target != FORM_TOPOLOGY ||
                       fail(error, "the report shows the topology; that needs no event"));
}

static bool read_line(const struct topology *topology, const char *line, const struct words *words,
                      bool trusted, struct action *action, struct error *error)
{
    switch (words->count ? line_kind(topology, words->items, words->count) : LINE_EXIT) {
    case LINE_VERB:
        if (strcasecmp(words->items[0], "exec") == 0)
            return read_command(topology, line, words, 1, action, error);
        text_append(&action->command, line);
        return check_verb(topology, words, trusted, error);
    case LINE_ALL:
    case LINE_NODE:
        return read_command(topology, line, words, 0, action, error);
    case LINE_FORM:
        return read_form(topology, words, action, error);
    case LINE_UNKNOWN:
        topology_find(topology, words->items[0], error);
        error_prefix(error, "an event starts with a verb or a node");
        return false;
    default:
        return fail(error, "this event does nothing");
    }
}

bool action_read(const struct topology *topology, const char *line, bool trusted,
                 struct action *action, struct error *error)
{
    struct words words;
    *action = (struct action){0};
    bool good = words_split(line, &words, error) &&
                read_line(topology, line, &words, trusted, action, error) &&
                words_split(text_string(&action->command), &action->words, error) &&
                (action->words.count || fail(error, "this event does nothing"));
    words_free(&words);
    if (good)
        action->role = role_of(text_string(&action->command));
    return good;
}

void action_free(struct action *action)
{
    text_free(&action->command);
    words_free(&action->words);
}

static bool is_for(const struct action *action, const struct topo_node *node)
{
    return action->kind == ACTION_ALL || (action->kind == ACTION_NODE && node == action->node) ||
           (action->kind == ACTION_ROUTERS && topo_node_is_router(node));
}

static bool confine(struct client *client, const struct lab *lab, struct error *error)
{
    struct text line = {0};
    config_confinement(lab, false, &line);
    line.bytes[line.length - 1] = '\0';
    json_t *reply = client_ask(client, line.bytes, ASK_PATIENCE, error);
    json_decref(reply);
    text_free(&line);
    return reply != NULL;
}

/* What the kernel of a linux node answers names no file. */
static enum exit_status run_on(const struct lab *lab, const struct topo_node *node,
                               const char *command)
{
    if (lab->trusted || probe_takes(node, command))
        return lab_run(lab, node, command);
    struct error error;
    struct client *client = lab_connect(lab, node, &error);
    enum exit_status status = client && confine(client, lab, &error)
                                  ? client_run(client, command)
                                  : verb_fail(EXIT_REFUSED, "%s", error.text);
    client_close(client);
    return status;
}

static enum exit_status run_verb(const struct words *words, const char *lab_name)
{
    VECTOR(char *) all = {0};
    for (size_t i = 0; i < words->count; i++)
        VECTOR_PUSH(&all, words->items[i]);
    if (is_among(waiting_verbs, words->items[0]))
        VECTOR_PUSH(&all, "--no-wait");
    enum exit_status status = verb_dispatch(all.count, all.items, lab_name);
    free(all.items);
    return status;
}

enum exit_status action_run(const struct action *action, const struct lab *lab)
{
    if (action->kind == ACTION_VERB)
        return run_verb(&action->words, private_lab_name(lab));
    enum exit_status worst = EXIT_OK;
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        if (!is_for(action, *node) ||
            (action->kind != ACTION_NODE && !lab_node_running(lab, *node)))
            continue;
        if (action->kind != ACTION_NODE)
            printf("--- %s\n", (*node)->name);
        enum exit_status status = run_on(lab, *node, text_string(&action->command));
        worst = MAX(worst, status);
    }
    return worst;
}

/* Events of one time keep the file's order. Most files are in order already. */
static void sort_events(struct topology *topology)
{
    struct topo_event *events = topology->events.items;
    for (size_t i = 1; i < topology->events.count; i++) {
        struct topo_event event = events[i];
        size_t place = i;
        for (; place > 0 && events[place - 1].at > event.at; place--)
            events[place] = events[place - 1];
        events[place] = event;
    }
}

/* One node stands for all that get the command. */
static void add_as_config_line(struct topology *topology, const struct action *action,
                               unsigned line)
{
    const char *command = text_string(&action->command);
    VECTOR_FOREACH (node, &topology->nodes)
        if (is_for(action, *node) && !probe_takes(*node, command)) {
            VECTOR_PUSH(&(*node)->config, (struct config_line){xstrdup(command), line});
            return;
        }
}

void events_check(struct topology *topology, const char *folder, bool trusted,
                  struct problems *problems)
{
    size_t *own_lines = xcalloc(topology->nodes.count + 1, sizeof *own_lines);
    VECTOR_FOREACH (node, &topology->nodes)
        own_lines[(*node)->index] = (*node)->config.count;
    sort_events(topology);
    VECTOR_FOREACH (event, &topology->events) {
        struct action action;
        struct error error;
        if (action_read(topology, event->command, trusted, &action, &error))
            add_as_config_line(topology, &action, event->line);
        else
            problem(problems, event->line, "%s", error.text);
        action_free(&action);
    }
    syntax_check_config(topology, folder, trusted, problems);
    VECTOR_FOREACH (node, &topology->nodes)
        while ((*node)->config.count > own_lines[(*node)->index])
            free((*node)->config.items[--(*node)->config.count].command);
    free(own_lines);
}
