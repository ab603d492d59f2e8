#include "plugins/loader/precedence.h"

#include <string.h>

#include "base/command/overlap.h"
#include "base/text/json.h"
#include "packetcore/node.h"

struct review {
    struct call *call;
    const char *plugin;
    struct grammars grammars;
};

/* The first words of the first release's commands. This list never grows. */
static const char *const reserved_words[] = {
    "arp",      "capture", "class",  "complete",   "config",  "confine", "console", "echo",
    "exit",     "explain", "filter", "get",        "gnc",     "halt",    "help",    "icmp",
    "ifconfig", "isis",    "log",    "mac",        "monitor", "ping",    "pktgen",  "plugin",
    "qdisc",    "queue",   "quit",   "rip",        "route",   "set",     "sink",    "source",
    "spolicy",  "stats",   "trace",  "traceroute", "version",
};

static bool is_reserved(struct review *review, const struct command *command)
{
    const struct part *chain = grammars_get(&review->grammars, command->grammar);
    for (size_t i = 0; i < ARRAY_SIZE(reserved_words); i++)
        if (chain_begins_with(chain, reserved_words[i]))
            return true;
    return chain->kind == PART_ARGUMENT; /* which could be any of them */
}

static void warn(struct review *review, const struct command *command, const char *what,
                 const char *detail)
{
    struct call *call = review->call;
    char *raw = xasprintf("plug-in %s: its command '%s' %s%s", review->plugin, command->grammar,
                          what, detail);
    json_t *text = json_text(raw);
    free(raw);
    log_warning(&call->node->log, "%s", json_string_value(text));
    call_progress(call, "warning: %s\n", json_string_value(text));
    if (call->json) {
        json_t *list = json_object_get(call->reply, "warnings");
        json_array_append(list ? list : reply_array(call, "warnings"), text);
    }
    json_decref(text);
}

/* Within one plug-in, a special case before a general one is normal. */
static void review_order(struct review *review, const struct command *commands,
                         const struct command *command)
{
    for (const struct command *earlier = commands; earlier < command; earlier++) {
        if (command_coverage(&review->grammars, earlier, command) == COVERS_ALL) {
            warn(review, command,
                 "never runs, since it is shadowed by its own: ", earlier->grammar);
            return;
        }
    }
}

enum outcome { NO_CONFLICT, WINS, LOSES };

static enum outcome review_conflicts(struct review *review, const struct command *command)
{
    const struct command *hidden = NULL;
    bool reserved = is_reserved(review, command);
    VECTOR_FOREACH (group, &review->call->node->catalog.groups) {
        for (const struct command *other = group->commands; other && other->grammar; other++) {
            bool takes_ours = command_coverage(&review->grammars, other, command) != COVERS_NONE;
            /* The commands of all plug-ins have one handler. */
            bool comes_first = reserved || other->run == command->run;
            if (comes_first && takes_ours) {
                warn(review, command, "is shadowed: a line that fits both runs ", other->grammar);
                return LOSES;
            }
            if (!comes_first && !hidden &&
                (takes_ours || command_coverage(&review->grammars, command, other) != COVERS_NONE))
                hidden = other;
        }
    }
    if (hidden)
        warn(review, command, "shadows a built-in one while it is loaded: ", hidden->grammar);
    return hidden ? WINS : NO_CONFLICT;
}

void precedence_review(struct call *call, const char *plugin, const struct command *commands,
                       bool *leads)
{
    struct review review = {call, plugin};
    bool any_wins = false;
    size_t count = 0;
    for (; commands[count].grammar; count++) {
        const struct command *command = &commands[count];
        struct error fault;
        if (!command_check(&review.grammars, command, &fault))
            warn(&review, command, "has a faulty grammar: ", fault.text);
        review_order(&review, commands, command);
        enum outcome outcome = review_conflicts(&review, command);
        any_wins |= outcome == WINS;
        leads[count] = outcome != LOSES && !is_reserved(&review, command);
    }
    /* If one must lead, all that may go with it, so that they keep their own order. */
    for (size_t i = 0; i < count; i++)
        leads[i] = leads[i] && any_wins;
    grammars_free(&review.grammars);
}
