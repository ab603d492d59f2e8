/* A script becomes a file in the lab's folder, which the node is told to `source`. */
#include <fcntl.h>
#include <unistd.h>

#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/local/local.h"

struct sourcing {
    const struct lab *lab;
    const struct scripts *scripts;
};

static void source_command(void *context, const struct topo_node *node, struct text *command)
{
    const struct sourcing *sourcing = context;
    const struct scripts *scripts = sourcing->scripts;
    struct text script = {0};
    struct error error;
    scripts->text_for(scripts->context, node, &script);
    if (script.length == 0) {
        text_free(&script);
    } else if (!config_write(sourcing->lab, node, scripts->suffix, &script, &error)) {
        scripts->failed(scripts->context, node, 0, error.text);
    } else {
        char *path = lab_node_path(sourcing->lab, node, scripts->suffix);
        text_append(command, "source ");
        words_append_quoted(command, path);
        text_append(command, scripts->again ? " -resume" : "");
        text_append(command, " -unattended");
        free(path);
    }
}

/* Takes "PATH:LINE: " off the front of a failure, and returns that line or 0. */
static size_t take_place(const char **failure, const char *path)
{
    size_t length = strlen(path);
    if (strncmp(*failure, path, length) != 0 || (*failure)[length] != ':')
        return 0;
    char *rest;
    size_t line = strtoul(*failure + length + 1, &rest, 10);
    *failure = rest + strspn(rest, ": ");
    return line;
}

static void source_answer(void *context, const struct topo_node *node, json_t *reply,
                          const char *failure)
{
    const struct sourcing *sourcing = context;
    if (reply)
        return;
    char *path = lab_node_path(sourcing->lab, node, sourcing->scripts->suffix);
    size_t line = take_place(&failure, path);
    free(path);
    sourcing->scripts->failed(sourcing->scripts->context, node, line, failure);
}

void local_run_scripts(const struct lab *lab, const struct scripts *scripts)
{
    /* A node takes relative paths from its client's folder. */
    int here = open(".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    bool moved = here >= 0 && lab->topology_folder && chdir(lab->topology_folder) == 0;
    lab_survey(lab, &(struct survey){.command_for = source_command,
                                     .answer = source_answer,
                                     .context = &(struct sourcing){lab, scripts},
                                     .timeout = scripts->timeout});
    if (moved)
        (void)!fchdir(here);
    if (here >= 0)
        close(here);
}
