/* `configure terminal`: until `end`, a session's lines are FRR's, and act on the running node. */
#include "cli/frr/reader.h"
#include "cli/frr/show/show.h"

struct configuring {
    struct session_mode mode;
    struct frr_reader reader;
    struct call *call; /* of the line being read */
};

static const char *const prompts[BLOCK_COUNT] = {
    [BLOCK_TOP] = "config",
    [BLOCK_INTERFACE] = "config-if",
    [BLOCK_RIP] = "config-router",
    [BLOCK_OSPF] = "config-router",
    [BLOCK_ISIS] = "config-router",
    [BLOCK_BGP] = "config-router",
    [BLOCK_FAMILY] = "config-router-af",
    [BLOCK_ROUTE_MAP] = "config-route-map",
    [BLOCK_VRF] = "config-vrf",
    [BLOCK_FOREIGN] = "config-skipped",
};

static void report(void *context, enum frr_line_kind kind, const char *text)
{
    struct call *call = ((struct configuring *)context)->call;
    if (kind == FRR_NO_EFFECT)
        call_progress(call, "'%s' has no effect here\n", text);
    else if (kind != FRR_COMMAND)
        error_set(&call->error, "%s", text);
}

static void end(struct session_mode *mode)
{
    struct configuring *configuring = CONTAINER_OF(mode, struct configuring, mode);
    frr_reader_free(&configuring->reader);
    free(configuring);
}

static bool run_line(struct call *call)
{
    struct configuring *configuring = call->context;
    struct frr_reader *reader = &configuring->reader;
    configuring->call = call;
    reader->guesses = 0;
    frr_reader_take(reader, call_text(call, "LINE", ""));
    configuring->mode.name = reader->skipping ? prompts[BLOCK_FOREIGN] : prompts[reader->block];
    if (reader->left)
        session_set_mode(session_of(call), NULL);
    return !call->error.text[0];
}

bool frr_run_configure(struct call *call)
{
    static const struct command line = {"LINE", "A line of an FRR file.", run_line};
    struct configuring *configuring = NEW(struct configuring);
    configuring->mode = (struct session_mode){prompts[BLOCK_TOP], &line, configuring, end};
    configuring->reader = (struct frr_reader){.node = call->node,
                                              .daemons = FRR_ALL_DAEMONS,
                                              .file_of = FRR_ALL_DAEMONS,
                                              .report = report,
                                              .context = configuring};
    session_set_mode(session_of(call), &configuring->mode);
    return true;
}
