/* The commands that write pcap: `capture`, and GINI's `console`, a FIFO for Wireshark. */
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text/json.h"
#include "base/text/words.h"
#include "cli/commands/recordings.h"
#include "cli/control/session.h"

struct captures {
    struct recordings recordings;
    char *fifo; /* NULL until `console` has made it */
};

static bool run_start(struct call *call)
{
    struct captures *captures = call->context;
    struct recorder_config config = {.kind = RECORDING_CAPTURE,
                                     .appends = call_has(call, "-append") ||
                                                session_state(session_of(call))->resuming};
    return recording_read_options(call, &config) &&
           recordings_start(&captures->recordings, call, &config);
}

static bool run_stop(struct call *call)
{
    struct captures *captures = call->context;
    return recordings_stop(&captures->recordings, call, "captures");
}

static bool run_show(struct call *call)
{
    const struct captures *captures = call->context;
    recordings_show(&captures->recordings, call, "captures");
    return true;
}

/* One that an earlier run left is kept, since a reader may be waiting at it. */
static bool make_fifo(const char *path, struct error *error)
{
    struct stat status;
    if (mkfifo(path, 0600) == 0)
        return true;
    if (errno != EEXIST || lstat(path, &status) != 0)
        return fail_errno(error, "cannot create the FIFO %s", path);
    if (!S_ISFIFO(status.st_mode) || status.st_uid != geteuid() || chmod(path, 0600) != 0)
        return fail(error, "%s exists and is not a FIFO of yours; remove it", path);
    return true;
}

static bool start_console(struct captures *captures, struct call *call, const char *path)
{
    struct recorder *old = recordings_find(&captures->recordings, path);
    bool real = !call->node->draft;
    if (real && !make_fifo(path, &call->error))
        return false;
    if (real && !captures->fifo)
        captures->fifo = xstrdup(path);
    if (old && !recorder_has_ended(old) && !call_has(call, "restart"))
        return true;

    if (old)
        recordings_remove(&captures->recordings, old);
    struct recorder_config config = {
        .kind = RECORDING_CAPTURE, .path = xstrdup(path), .outlasts_readers = true};
    return recordings_start(&captures->recordings, call, &config);
}

static bool run_console(struct call *call)
{
    char *path = xasprintf("%s/%s.port", call->node->folder, call->node->name);
    bool started = start_console(call->context, call, path);
    if (started)
        reply_set(call, "fifo", json_text(path));
    free(path);
    return started;
}

static const struct command commands[] = {
    {"capture start FILE " SELECTION_GRAMMAR " [-append]",
     "Write the frames that are received and sent to a pcap file. A FIFO gets them from when its "
     "reader comes until it leaves. -append keeps what an earlier capture wrote to the file.",
     run_start, ARGUMENTS({"FILE", ARG_FILE, "a file to replace, or a FIFO"}, SELECTION_ARGUMENTS)},
    {"capture stop [FILE]", "Finish one capture, or all.", run_stop,
     ARGUMENTS({"FILE", ARG_FILE, "the capture's file"})},
    {"capture [show]", "List the captures, with the packets that each wrote and missed.", run_show},
    {"console [restart]",
     "Offer all frames to Wireshark at the FIFO NAME.port. Readers may come and go; restart hangs "
     "up on the present one.",
     run_console},
    {0},
};

static void list_capture(const struct recorder *recorder, struct config *out)
{
    struct text file = {0}, options = {0};
    words_append_quoted(&file, recorder->config.path);
    recording_write_options(recorder, &options);
    if (recorder->config.outlasts_readers) {
        config_add(out, "console");
    } else {
        config_add(out, "capture start %s%s", file.bytes, text_string(&options));
        config_remark(out, "-append");
    }
    config_undo(out, "capture stop %s", file.bytes);
    config_spares_routing(out);
    text_free(&file);
    text_free(&options);
}

static void list_config(void *state, struct config *out)
{
    const struct captures *captures = state;
    VECTOR_FOREACH (each, &captures->recordings.all)
        if ((*each)->config.outlasts_readers ? !recorder_has_ended(*each) : recording_lasts(*each))
            list_capture(*each, out);
}

static void *create(struct node *node)
{
    (void)node;
    return NEW(struct captures);
}

static void destroy(void *state)
{
    struct captures *captures = state;
    recordings_free(&captures->recordings);
    if (captures->fifo)
        unlink(captures->fifo);
    free(captures->fifo);
    free(captures);
}

const struct module capture_module = {
    .title = "Capture",
    .create = create,
    .destroy = destroy,
    .commands = commands,
    .list_config = list_config,
};
