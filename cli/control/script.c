#include "cli/control/script.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text/textfile.h"
#include "cli/control/lines.h"
#include "cli/control/postponed.h"
#include "packetcore/node.h"

/* Counted, not timed, so that a run on a simulated clock is repeatable. */
enum { LINES_PER_TURN = 256 };
enum { PIECE_SIZE = 65536, FILE_MAX = 256 << 20, UTF16_FILE_MAX = 16 << 20 };

struct script {
    struct node *node;
    struct session *session;
    struct session_peer peer;
    struct task task;
    char *path;
    int fd;          /* -1 if the lines were given as text */
    struct text raw; /* read, but not yet decoded */
    struct lines lines;
    size_t line;
    bool in_turn;
    bool any_order, retrying;
    struct postponed postponed;
    const char *running; /* the line that was started last */
    struct error error;  /* set once the script has failed */
};

static bool read_more(struct script *script)
{
    char bytes[16384];
    ssize_t length = read(script->fd, bytes, sizeof bytes);
    if (length < 0)
        return errno == EINTR || fail_errno(&script->error, "cannot read %s", script->path);
    text_append_bytes(&script->raw, bytes, (size_t)length);
    script->lines.ended = length == 0;
    return true;
}

/* How much of what was read can be decoded by itself: whole lines, or all of a UTF-16 file. */
static size_t decodable_length(const struct script *script, bool wide)
{
    const struct text *raw = &script->raw;
    if (script->lines.ended)
        return raw->length;
    if (wide || raw->length < PIECE_SIZE)
        return 0;
    const char *newline = memrchr(raw->bytes, '\n', raw->length);
    if (!newline) /* a \r that was read last may be half of a \r\n */
        newline = memrchr(raw->bytes, '\r', raw->length - 1);
    return newline ? (size_t)(newline - raw->bytes) + 1 : 0;
}

static bool decode_piece(struct script *script)
{
    size_t length = 0;
    while (length == 0 && !script->lines.ended) {
        if (!read_more(script))
            return false;
        const char *raw = text_string(&script->raw);
        bool wide = script->line == 0 && memchr(raw, '\0', MIN(script->raw.length, 1024));
        length = decodable_length(script, wide);
        if (wide && script->raw.length > UTF16_FILE_MAX)
            return fail(&script->error, "%s is not text, or is UTF-16 and over %d MiB; use UTF-8",
                        script->path, UTF16_FILE_MAX >> 20);
        if (!wide && length == 0 && script->raw.length > COMMAND_LENGTH_MAX)
            return fail(&script->error, "%s:%zu: the line is too long; the limit is %d bytes",
                        script->path, script->line + 1, COMMAND_LENGTH_MAX);
    }
    text_clear(&script->lines.buffer);
    script->lines.start = script->lines.searched = 0;
    if (!textfile_decode(text_string(&script->raw), length, &script->lines.buffer,
                         &script->error)) {
        error_prefix(&script->error, "%s", script->path);
        return false;
    }
    unsigned doubtful = textfile_doubtful_line(text_string(&script->raw), length);
    if (doubtful)
        log_warning(&script->node->log, "%s:%zu: " TEXTFILE_DOUBT, script->path,
                    script->line + doubtful);
    text_remove_front(&script->raw, length);
    return true;
}

/* Each file adds its place to the error, as long as that pushes nothing of the cause out. */
static void note_refusal(struct script *script, const char *error)
{
    error_set(&script->error, "%s", error);
    size_t length = strlen(error) + strlen(script->path) + strlen(":4294967295: ");
    if (length < sizeof script->error.text || !session_state(script->session)->file_failed)
        error_prefix(&script->error, "%s:%zu", script->path, script->line);
}

static const char *next_postponed_line(struct script *script)
{
    script->retrying = true;
    const struct postponed_line *line = postponed_take(&script->postponed);
    const struct postponed_line *left = line ? NULL : postponed_first_left(&script->postponed);
    if (line || left)
        script->line = (line ? line : left)->number;
    if (left)
        note_refusal(script, left->refusal);
    return line ? line->text : NULL;
}

static const char *next_fresh_line(struct script *script)
{
    if (script->retrying || session_state(script->session)->leaving)
        return NULL;
    const char *line = lines_take(&script->lines);
    if (!line && !script->lines.ended && decode_piece(script))
        line = lines_take(&script->lines);
    script->line += line != NULL;
    return line;
}

/* NULL when the script is over, for whatever reason. */
static const char *next_line(struct script *script)
{
    while (!script->error.text[0]) {
        const char *line = next_fresh_line(script);
        if (!line && !script->error.text[0])
            line = next_postponed_line(script);
        const char *rest = lines_pending(&script->lines) && !script->retrying
                               ? script->lines.buffer.bytes + script->lines.start
                               : "";
        if (!line || !script->any_order || !postponed_holds_back(&script->postponed, line, rest))
            return line;
        postponed_add(&script->postponed, line, script->line, NULL);
    }
    return NULL;
}

static bool peer_congested(void *context)
{
    return session_peer_congested(&((struct script *)context)->peer);
}

static void take_turn(void *context)
{
    struct script *script = context;
    for (unsigned count = 0; count < LINES_PER_TURN; count++) {
        if (session_busy(script->session) || peer_congested(script))
            return;
        const char *line = next_line(script);
        if (!line) {
            const char *error = script->error.text[0] ? script->error.text : NULL;
            script->peer.end(script->peer.context, error ? OUTCOME_REFUSED : OUTCOME_DONE, error);
            return;
        }
        script->in_turn = true;
        script->running = line;
        session_run(script->session, line);
        /* A draft's clock stands still, so a command such as ping would never end. */
        if (script->node->draft && !session_state(script->session)->sourcing)
            session_interrupt(script->session);
        script->in_turn = false;
    }
    task_schedule(&script->task);
}

static void pass_text(void *context, const char *text)
{
    struct script *script = context;
    script->peer.write(script->peer.context, text);
}

/* A line of a mode belongs to its place, and a file that was sourced has had half its effect. */
static bool may_postpone(struct script *script)
{
    return script->any_order && !*session_mode_name(script->session) &&
           !session_state(script->session)->file_failed;
}

static void line_ended(void *context, enum outcome outcome, const char *error)
{
    struct script *script = context;
    if (outcome == OUTCOME_REFUSED && may_postpone(script)) {
        postponed_add(&script->postponed, script->running, script->line, error);
    } else if (outcome == OUTCOME_REFUSED) {
        note_refusal(script, error);
    } else if (error) {
        /* A ping without reply is news about the network, and no fault in the file. */
        char *warning = xasprintf("warning: line %zu: %s\n", script->line, error);
        pass_text(script, warning);
        free(warning);
    }
    if (!script->in_turn)
        task_schedule(&script->task);
}

static void inherit(struct session *session, const struct session_state *parent)
{
    session_state(session)->depth = parent->depth + 1;
    session_state(session)->resuming = parent->resuming;
    session_state(session)->shared_grammars = parent->shared_grammars;
    session_state(session)->terminal = parent->terminal;
    session_state(session)->width = parent->width;
    session_state(session)->names = parent->names;
    session_state(session)->unattended = parent->unattended;
    if (parent->confinement.lab_folder)
        session_confine(session, &parent->confinement);
}

static struct script *script_new(struct node *node, const char *path, int fd,
                                 struct session *parent, struct session_peer peer)
{
    const struct session_state *inherited = parent ? session_state(parent) : NULL;
    struct script *script = NEW(struct script);
    *script = (struct script){.node = node, .peer = peer, .path = xstrdup(path), .fd = fd};
    struct session_peer own = {pass_text, line_ended, peer_congested, script};
    script->session = session_new(node, own, inherited ? inherited->folder : NULL);
    if (inherited)
        inherit(script->session, inherited);
    task_init(&script->task, node->loop, take_turn, script);
    task_schedule(&script->task);
    return script;
}

bool script_check_is_plain_file(const char *path, struct error *error)
{
    struct stat status;
    return stat(path, &status) < 0 || S_ISREG(status.st_mode) ||
           fail(error, "cannot read %s: it is not a plain file", path);
}

struct script *script_start(struct node *node, const char *path, struct session *parent,
                            struct session_peer peer, struct error *error)
{
    if (parent && session_state(parent)->depth >= SCRIPT_DEPTH_MAX) {
        error_set(error, "files are nested more than %d deep; does one source itself?",
                  SCRIPT_DEPTH_MAX);
        return NULL;
    }
    struct stat status;
    if (stat(path, &status) == 0 && status.st_size > FILE_MAX) {
        error_set(error, "%s is too large; the limit is %d MiB, so split it and 'source' the parts",
                  path, FILE_MAX >> 20);
        return NULL;
    }
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0) {
        error_set_errno(error, "cannot read %s", path);
        return NULL;
    }
    return script_new(node, path, fd, parent, peer);
}

struct script *script_start_text(struct node *node, const char *name, const char *lines,
                                 struct session *parent, struct session_peer peer)
{
    struct script *script = script_new(node, name, -1, parent, peer);
    text_append(&script->lines.buffer, lines);
    script->lines.ended = true;
    return script;
}

void script_resume_recordings(struct script *script)
{
    session_state(script->session)->resuming = true;
}

void script_free(struct script *script)
{
    session_free(script->session);
    task_cancel(&script->task);
    if (script->fd >= 0)
        close(script->fd);
    postponed_free(&script->postponed);
    text_free(&script->raw);
    text_free(&script->lines.buffer);
    free(script->path);
    free(script);
}

void script_drained(struct script *script)
{
    session_drained(script->session);
    task_schedule(&script->task);
}

void script_take_any_order(struct script *script)
{
    script->any_order = true;
}

void script_set_unattended(struct script *script)
{
    session_state(script->session)->unattended = true;
}

size_t script_line(const struct script *script)
{
    return script->line;
}
