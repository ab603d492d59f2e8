/* `gtopo shell`. */
#include "topologies/shell/shell.h"

#include "topologies/verbs/verb.h"

static enum exit_status run_shell(struct invocation *invocation)
{
    return shell_run(invocation->lab);
}

const struct verb shell_verb = {
    .name = "shell",
    .usage = "",
    .help = "Open one console for the whole lab.\n"
            "It takes these verbs, NODE COMMAND, all COMMAND and more; type 'help' in it.",
    .run = run_shell,
    .flags = VERB_OPENS_LAB,
};
