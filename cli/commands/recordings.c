#include "cli/commands/recordings.h"

#include <sys/stat.h>

#include "base/command/names.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "cli/control/session.h"
#include "packetcore/observe/capture_format.h"

/* Names are tried only if the expression is refused without them, since `tcp` may be a node too. */
static struct capture_filter *compile_filter(struct call *call)
{
    const char *expression = call_text(call, "EXPR", "");
    struct capture_filter *filter = capture_filter_new(expression, &call->error);
    if (filter)
        return filter;
    struct name_source names = {call->node->folder, session_state(session_of(call))->names};
    char *plain = names_replace(names, expression, " ()!&|");
    filter = capture_filter_new(plain, &call->error);
    free(plain);
    return filter;
}

enum { RECORDINGS_MAX = 64 };

bool recording_read_options(struct call *call, struct recorder_config *config)
{
    struct selection *selection = &config->selection;
    const struct iface *iface = call_iface(call, "IF");
    if (iface && iface_is_loopback(iface))
        return fail(&call->error, "%s has no wire, so no frame crosses it; leave out -dev",
                    iface->name);
    const char *name = iface ? iface->name : call_text(call, "NAME", "");
    if (!string_copy(selection->iface, sizeof selection->iface, name))
        return fail(&call->error, "'%.40s' is too long for an interface's name", name);
    selection->direction = call_has(call, "-in")    ? DIRECTION_IN
                           : call_has(call, "-out") ? DIRECTION_OUT
                                                    : DIRECTION_BOTH;
    if (call_has(call, "FILE")) {
        config->path =
            call_path(call, "FILE", config->kind == RECORDING_TRACE ? FILE_LOG : FILE_CAPTURE);
        if (!config->path)
            return false;
    }
    if (!call_has(call, "EXPR"))
        return true;
    selection->filter = compile_filter(call);
    if (!selection->filter)
        free(config->path);
    return selection->filter != NULL;
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    if (!a || !b)
        return false;
    return strcmp(a, b) == 0 || (stat(a, &first) == 0 && stat(b, &second) == 0 &&
                                 first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

struct recorder *recordings_find(const struct recordings *recordings, const char *path)
{
    VECTOR_FOREACH (recorder, &recordings->all)
        if (is_same_file((*recorder)->config.path, path))
            return *recorder;
    return NULL;
}

void recordings_remove(struct recordings *recordings, struct recorder *recorder)
{
    size_t index = 0;
    while (recordings->all.items[index] != recorder)
        index++;
    VECTOR_REMOVE(&recordings->all, index);
    recorder_free(recorder);
}

/* A recorder that has ended stays listed, to say why, until its file or its place is wanted. */
static bool make_room(struct recordings *recordings, const char *path, struct error *error)
{
    struct recorder *old = recordings_find(recordings, path);
    if (old && !recorder_has_ended(old))
        return fail(error, "%s is being written already; stop that first", path);

    bool full = recordings->all.count == RECORDINGS_MAX;
    VECTOR_FOREACH (recorder, &recordings->all)
        if (full && !old && recorder_has_ended(*recorder))
            old = *recorder;
    if (old)
        recordings_remove(recordings, old);
    return old || !full || fail(error, "%d are running, which is the limit", RECORDINGS_MAX);
}

bool recordings_start(struct recordings *recordings, struct call *call,
                      const struct recorder_config *config)
{
    if (!make_room(recordings, config->path, &call->error)) {
        free(config->path);
        capture_filter_free(config->selection.filter);
        return false;
    }
    struct recorder *recorder = recorder_new(call->node, config, &call->error);
    if (recorder)
        VECTOR_PUSH(&recordings->all, recorder);
    return recorder != NULL;
}

static json_t *describe(const struct recorder *recorder, bool stopping)
{
    static const char *const directions[] = {
        [DIRECTION_BOTH] = "both", [DIRECTION_IN] = "in", [DIRECTION_OUT] = "out"};
    static const char *const states[] = {[RECORD_FILE_WAITING] = "waiting",
                                         [RECORD_FILE_OPEN] = "running",
                                         [RECORD_FILE_READER_LEFT] = "reader left",
                                         [RECORD_FILE_FAILED] = "failed"};
    const struct selection *selection = &recorder->config.selection;
    bool ended = recorder_has_ended(recorder);

    json_t *row = json_object();
    json_object_set_new(row, "file", json_text(recorder->config.path));
    json_object_set_new(row, "interface", json_text(selection->iface[0] ? selection->iface : NULL));
    json_object_set_new(row, "direction", json_text(directions[selection->direction]));
    json_object_set_new(row, "filter", json_text(capture_filter_expression(selection->filter)));
    json_object_set_new(row, "state",
                        json_text(stopping && !ended ? "stopped" : states[recorder->state]));
    json_object_set_new(row, recorder->config.kind == RECORDING_TRACE ? "lines" : "packets",
                        json_count(recorder->written));
    json_object_set_new(row, "missed", json_count(recorder->missed));
    json_object_set_new(row, "cause", json_text(ended ? recorder->cause.text : NULL));
    return row;
}

void recordings_show(const struct recordings *recordings, struct call *call, const char *key)
{
    json_t *rows = reply_array(call, key);
    VECTOR_FOREACH (recorder, &recordings->all) {
        recorder_flush(*recorder);
        json_array_append_new(rows, describe(*recorder, false));
    }
}

static bool is_picked(const struct call *call, const struct recorder *recorder, const char *path,
                      const char *iface)
{
    if (call_has(call, "-console"))
        return !recorder->config.path &&
               strcmp(recorder->config.selection.iface, iface ? iface : "") == 0;
    return (!path || is_same_file(recorder->config.path, path)) &&
           (!iface || strcmp(recorder->config.selection.iface, iface) == 0);
}

bool recordings_stop(struct recordings *recordings, struct call *call, const char *key)
{
    const char *iface = call_text(call, "IF", NULL);
    char *path = call_has(call, "FILE") ? call_path(call, "FILE", FILE_NAME_ONLY) : NULL;
    if (call_has(call, "FILE") && !path)
        return false;

    json_t *rows = reply_array(call, key);
    for (size_t i = 0; i < recordings->all.count;) {
        struct recorder *recorder = recordings->all.items[i];
        if (!is_picked(call, recorder, path, iface)) {
            i++;
            continue;
        }
        recorder_flush(recorder);
        json_array_append_new(rows, describe(recorder, true));
        if (recorder->state == RECORD_FILE_FAILED)
            reply_negative(call, "%s", recorder->cause.text);
        recordings_remove(recordings, recorder);
    }
    bool found = json_array_size(rows) || (!path && !iface);
    if (!found)
        error_set(&call->error, "none of the %s is for %s; 'show' lists them", key,
                  path ? path : iface);
    free(path);
    return found;
}

/* A FIFO belongs to its reader, such as `gtopo capture`, who will not be there the next time. */
bool recording_lasts(const struct recorder *recorder)
{
    struct stat status;
    const char *path = recorder->config.path;
    return !recorder_has_ended(recorder) &&
           !(path && stat(path, &status) == 0 && S_ISFIFO(status.st_mode));
}

void recording_write_options(const struct recorder *recorder, struct text *out)
{
    const struct selection *selection = &recorder->config.selection;
    if (selection->iface[0]) {
        const struct iface *iface = gnet_find(recorder->node, selection->iface);
        text_append(out, iface && !iface_is_loopback(iface) ? " -dev " : " -dormant ");
        words_append_quoted(out, selection->iface);
    }
    if (selection->direction != DIRECTION_BOTH)
        text_append(out, selection->direction == DIRECTION_IN ? " -in" : " -out");
    if (selection->filter) {
        text_append(out, " -filter ");
        words_append_quoted(out, capture_filter_expression(selection->filter));
    }
}

void recordings_free(struct recordings *recordings)
{
    VECTOR_FOREACH (recorder, &recordings->all) {
        recorder_flush(*recorder);
        recorder_free(*recorder);
    }
    free(recordings->all.items);
}
