#include "topologies/lab/syntax.h"

#include "base/text/words.h"
#include "cli/control/session.h"
#include "grouter/modules.h"
#include "plugins/loader/plugin.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/linux/prober.h"
#include "topologies/lab/names.h"

struct checker {
    struct clock clock; /* a node on a simulated clock starts no thread */
    struct node *node;
    struct session *session;
    const char *lab_folder; /* for its names; NULL if it does not run */
    bool trusted;
    /* Set after a line that may have brought commands or interfaces which are not known here. */
    const char *doubt;
    struct error refusal; /* of the last line; empty if there was none */
};

static bool is_command(const struct call *call, const char *start)
{
    return starts_with(call->command->grammar, start);
}

/* A loopback stands in for each interface, since a grammar asks only for its name. */
static bool add_interface(struct node *node, const char *name, struct error *error)
{
    struct iface_config config = gnet_default_config(node, name);
    return gnet_add(node, name, NULL, &config, error) != NULL;
}

/* Of all commands, only those have an effect that change what later lines may say. */
static bool pretend(struct call *call, void *context)
{
    struct checker *checker = context;
    if (is_command(call, "ifconfig add "))
        return add_interface(call->node, call_text(call, "NAME", ""), &call->error);
    if (is_command(call, "source "))
        checker->doubt = "unless a file that is sourced above provides for it";
    else if (is_command(call, "plugin load ") && !checker->trusted &&
             !plugin_is_bare_name(call_text(call, "FILE", "")))
        checker->doubt = "unless a plug-in above provides for it; --trust opens those to see";
    else if (is_command(call, "plugin ") || is_command(call, "ifconfig del "))
        return call->command->run(call);
    return true;
}

static void note_end(void *context, enum outcome outcome, const char *error)
{
    struct checker *checker = context;
    error_set(&checker->refusal, "%s", outcome == OUTCOME_REFUSED ? error : "");
}

static bool checker_open(struct checker *checker, const char *name, const char *folder,
                         struct error *error)
{
    checker->node = node_new(name, checker->lab_folder, &checker->clock, grouter_modules(), error);
    if (!checker->node)
        return false;
    ((struct plugins *)node_module(checker->node, &plugin_module))->commands_only = true;
    struct session_peer peer = {session_discard_output, note_end, .context = checker};
    checker->session = session_new(checker->node, peer, folder);
    session_state(checker->session)->unattended = true;
    session_state(checker->session)->instead_of_running = pretend;
    return true;
}

static void checker_close(struct checker *checker)
{
    session_free(checker->session);
    node_free(checker->node);
}

static bool accepts(struct checker *checker, const char *line)
{
    session_run(checker->session, line);
    return !checker->refusal.text[0];
}

static void add_planned_interfaces(struct checker *checker, const struct lab *lab,
                                   const struct topo_node *node)
{
    struct text script = {0};
    config_interfaces(lab, node, &script);
    for (char *rest = script.bytes, *line; (line = strsep(&rest, "\n"));) {
        struct words words;
        if (words_split(line, &words, NULL) && words.count > 2 && !strcmp(words.items[1], "add"))
            add_interface(checker->node, words.items[2], NULL);
        words_free(&words);
    }
    text_free(&script);
}

static void check_lines(struct checker *checker, const struct topo_node *node,
                        struct problems *problems)
{
    VECTOR_FOREACH (line, &node->config) {
        if (accepts(checker, line->command))
            continue;
        if (checker->doubt)
            problem_warn(problems, line->line, "%s: %s (%s)", node->name, checker->refusal.text,
                         checker->doubt);
        else
            problem(problems, line->line, "%s: %s", node->name, checker->refusal.text);
    }
}

void syntax_check_config(struct topology *topology, const char *folder, bool trusted,
                         struct problems *problems)
{
    const struct lab planned = {
        .folder = "", .topology = topology, .backend = backend_find("local")};
    struct text names = {0};
    VECTOR_FOREACH (each, &topology->nodes) {
        const struct topo_node *node = *each;
        struct checker checker = {.trusted = trusted};
        struct error error;
        if (node->config.count == 0)
            continue;
        if (!checker_open(&checker, node->name, folder, &error)) {
            problem_warn(problems, node->line, "config lines are not checked: %s", error.text);
            break;
        }
        if (!names.length)
            lab_list_names(topology, &names);
        session_state(checker.session)->names = &names;
        add_planned_interfaces(&checker, &planned, node);
        check_lines(&checker, node, problems);
        checker_close(&checker);
    }
    text_free(&names);
}

bool syntax_check_probe(const struct lab *lab, const struct topo_node *node, const char *command,
                        struct error *error)
{
    if (node->kind == KIND_LINUX) {
        char *plain = lab_plain_command(lab, node, command, error);
        bool understood = plain && prober_understands(plain, error);
        free(plain);
        return understood;
    }
    struct checker checker = {.lab_folder = lab->folder};
    /* The node that gets the command will check it in any case. */
    if (!checker_open(&checker, node->name, NULL, NULL))
        return true;
    bool good = accepts(&checker, command) || fail(error, "%s", checker.refusal.text);
    checker_close(&checker);
    return good;
}
