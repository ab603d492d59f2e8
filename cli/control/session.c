#include "cli/control/session.h"

#include <strings.h>
#include <unistd.h>

#include "base/command/habits.h"
#include "base/text/json.h"
#include "base/text/textfile.h"
#include "cli/console/render.h"
#include "cli/grammar/complete.h"
#include "cli/grammar/match.h"
#include "cli/grammar/mistake.h"
#include "packetcore/node.h"

struct session {
    struct node *node;
    struct session_peer peer;
    struct session_state state;
    struct session_mode *mode;
    struct matcher matcher;
    struct text line;
    struct call call;
    bool busy;
    bool streamed; /* the call has emitted items */
};

struct session *session_of(struct call *call)
{
    return CONTAINER_OF(call, struct session, call);
}

struct session_state *session_state(struct session *session)
{
    return &session->state;
}

static void write_text(struct session *session, struct text *text)
{
    if (text->length)
        session->peer.write(session->peer.context, text_string(text));
    text_free(text);
}

static void write_object(struct call *call, const json_t *object)
{
    struct text text = {0};
    if (call->json) {
        text_append_json(&text, object);
        text_append(&text, "\n");
    } else if (call->command->render) {
        call->command->render(object, &text);
    } else {
        render_reply(object, &text);
    }
    if (!call->json)
        render_fit(&text, session_of(call)->state.width);
    write_text(session_of(call), &text);
}

/* Errors quote what was typed, so they are made safe here, once. */
static void end_line(struct session *session, enum outcome outcome, const char *error)
{
    struct text safe = {0};
    if (error)
        text_append_escaped(&safe, error, strlen(error));
    session->busy = false;
    session->peer.end(session->peer.context, outcome, error ? text_string(&safe) : NULL);
    text_free(&safe);
}

static void channel_print(struct call *call, const char *text)
{
    struct session *session = session_of(call);
    if (!call->json)
        session->peer.write(session->peer.context, text);
}

static void channel_emit(struct call *call, const json_t *item)
{
    session_of(call)->streamed = true;
    write_object(call, item);
}

static bool channel_congested(const struct call *call)
{
    return session_peer_congested(&session_of((struct call *)call)->peer);
}

static void channel_finish(struct call *call)
{
    struct session *session = session_of(call);
    json_t *reply = call->reply;
    call->hooks = NULL;
    if (call->error.text[0]) {
        end_line(session, OUTCOME_REFUSED, call->error.text);
    } else {
        const char *negative = json_get_text(reply, "error", NULL);
        size_t keys = json_object_size(reply) - (negative && !call->json);
        if (keys > 0 || (call->json && !session->streamed))
            write_object(call, reply);
        end_line(session, negative ? OUTCOME_NEGATIVE : OUTCOME_DONE, call->json ? NULL : negative);
    }
    json_decref(reply);
    call->reply = NULL;
}

static const struct call_channel channel = {channel_print, channel_emit, channel_congested,
                                            channel_finish};

static bool is_endless(const struct call *call)
{
    const struct command *command = call->command;
    return command->endless && !(command->bound && call_has(call, command->bound));
}

static bool run_command(struct session *session, struct call *call)
{
    const struct command *command = call->command;
    if (session->state.unattended && is_endless(call))
        return fail(&call->error,
                    "'%.70s' runs until it is interrupted, so it belongs on a console and "
                    "cannot be a config line",
                    session->line.bytes);
    if (session->state.instead_of_running)
        return session->state.instead_of_running(call, session->peer.context);
    return command->run(call);
}

static void start_call(struct session *session, bool json)
{
    struct matcher *matcher = &session->matcher;
    struct call *call = &session->call;
    *call = (struct call){
        .node = session->node,
        .context = matcher->context,
        .command = matcher->command,
        .values = {matcher->values.items, matcher->values.count},
        .confinement = session->state.confinement.lab_folder ? &session->state.confinement : NULL,
        .folder = session->state.folder,
        .json = json,
        .terminal = session->state.terminal,
        .reply = json_object(),
        .channel = &channel,
    };
    session->busy = true;
    session->streamed = false;

    bool accepted = run_command(session, call);
    if (!session->busy || (accepted && call->hooks))
        return;
    if (accepted)
        call->error.text[0] = '\0';
    else if (!call->error.text[0])
        error_set(&call->error, "the command failed");
    channel_finish(call);
}

static bool take_last_word(struct matcher *matcher, const char *word)
{
    size_t last = matcher->count - 1;
    if (matcher->count < 2 || strcasecmp(matcher->words.items[last], word) != 0 ||
        matcher_is_quoted(matcher, last))
        return false;
    matcher->count--;
    return true;
}

static void translate_habits(struct session *session)
{
    char *line = habits_translate(session->line.bytes);
    if (!line)
        return;
    text_clear(&session->line);
    text_append(&session->line, line);
    matcher_load(&session->matcher, session->line.bytes, NULL);
    take_last_word(&session->matcher, "-json");
    free(line);
}

static bool admit_names(struct matcher *matcher)
{
    bool ignored = matcher->ignores_names;
    matcher->ignores_names = false;
    return ignored;
}

/* Habits and names come late, so that neither takes a line that has a meaning without them. */
static bool find_command(struct session *session, struct error *error)
{
    struct matcher *matcher = &session->matcher;
    if (matcher_match(matcher))
        return true;
    translate_habits(session);
    bool amended = true;
    while (amended && !matcher_match(matcher)) {
        struct survey survey = matcher_survey(matcher);
        amended = matcher_expand(matcher, &survey) || admit_names(matcher) ||
                  matcher_postpone_options(matcher, &survey);
        if (!amended)
            mistake_explain(matcher, &survey, error);
        free(survey.expected.items);
    }
    return amended;
}

/* A line that ends in a lone ? asks what could stand there. */
static bool is_question(const struct matcher *matcher)
{
    struct span last = matcher->words.spans[matcher->words.count - 1];
    return last.end == last.start + 1 && matcher->line[last.start] == '?';
}

static void answer_question(struct session *session)
{
    const struct words *words = &session->matcher.words;
    session->line.bytes[words->spans[words->count - 1].start] = '\0';
    struct text answer = {0};
    complete_describe(session->node, session->line.bytes, &answer);
    write_text(session, &answer);
    end_line(session, OUTCOME_DONE, NULL);
}

void session_set_mode(struct session *session, struct session_mode *mode)
{
    if (session->mode)
        session->mode->end(session->mode);
    session->mode = mode;
}

const char *session_mode_name(const struct session *session)
{
    return session->mode ? session->mode->name : "";
}

/* Gives the line to the mode, unless it is an ordinary command. That one loses its `do`. */
static bool run_in_mode(struct session *session)
{
    char *start = session->line.bytes + strspn(session->line.bytes, " \t");
    if (starts_with(start, "do ")) {
        start[0] = start[1] = ' ';
        return false;
    }
    if (starts_with(start, "show ") || starts_with(start, "sh "))
        return false;
    struct matcher *matcher = &session->matcher;
    matcher->command = session->mode->command;
    matcher->context = session->mode->context;
    matcher->values.count = 0;
    VECTOR_PUSH(&matcher->values, (struct value){.name = "LINE", .text = start});
    start_call(session, false);
    return true;
}

/* False if the line is refused before it gets to a command. */
static bool dispatch(struct session *session, const char *line, struct error *error)
{
    struct matcher *matcher = &session->matcher;
    matcher->shared_grammars = session->state.shared_grammars;
    matcher->names = session->state.names;
    matcher->ignores_names = true;
    size_t length = strlen(line);
    if (length > COMMAND_LENGTH_MAX)
        return fail(error, "the line is too long; the limit is %d bytes", COMMAND_LENGTH_MAX);
    text_clear(&session->line);
    text_append_bytes(&session->line, line, length + 1);
    textfile_plain_punctuation(session->line.bytes);
    if (session->mode && run_in_mode(session))
        return true;
    bool quotes_closed = matcher_load(matcher, session->line.bytes, error);
    if (matcher->count == 0) {
        end_line(session, OUTCOME_DONE, NULL);
        return true;
    }

    bool json = take_last_word(matcher, "-json"), question = is_question(matcher);
    bool is_verbatim = (!quotes_closed || question) && matcher_match(matcher) && matcher->verbatim;
    if (question && !is_verbatim) {
        answer_question(session);
        return true;
    }
    if (!is_verbatim && (!quotes_closed || !find_command(session, error)))
        return false;
    start_call(session, json);
    return true;
}

void session_run(struct session *session, const char *line)
{
    struct error error;
    if (!dispatch(session, line, &error))
        end_line(session, OUTCOME_REFUSED, error.text);
}

bool session_busy(const struct session *session)
{
    return session->busy;
}

bool session_takes_time(const struct session *session)
{
    return session->busy && !is_endless(&session->call);
}

bool session_takes_input(const struct session *session)
{
    return session->call.hooks && session->call.hooks->input;
}

bool session_input(struct session *session, const char *line)
{
    if (!session_takes_input(session))
        return false;
    session->call.hooks->input(session->call.state, line);
    return true;
}

void session_interrupt(struct session *session)
{
    if (session->call.hooks)
        session->call.hooks->stop(session->call.state);
}

void session_drained(struct session *session)
{
    if (session->call.hooks && session->call.hooks->drained)
        session->call.hooks->drained(session->call.state);
}

void session_confine(struct session *session, const struct confinement *confinement)
{
    struct confinement *own = &session->state.confinement;
    own->restoring = confinement->restoring;
    own->lab_folder = xstrdup(confinement->lab_folder);
    own->topology_folder =
        confinement->topology_folder ? xstrdup(confinement->topology_folder) : NULL;
    own->closed_folder = confinement->closed_folder ? xstrdup(confinement->closed_folder) : NULL;
    free(session->state.folder);
    session->state.folder = xstrdup(own->topology_folder ? own->topology_folder : own->lab_folder);
}

struct session *session_new(struct node *node, struct session_peer peer, const char *folder)
{
    struct session *session = NEW(struct session);
    session->node = node;
    session->peer = peer;
    session->matcher.node = node;
    session->state.folder = folder ? xstrdup(folder) : getcwd(NULL, 0);
    if (!session->state.folder)
        session->state.folder = xstrdup(".");
    return session;
}

void session_free(struct session *session)
{
    session_interrupt(session);
    session_set_mode(session, NULL);
    matcher_free(&session->matcher);
    text_free(&session->line);
    free(session->state.confinement.lab_folder);
    free(session->state.confinement.topology_folder);
    free(session->state.confinement.closed_folder);
    free(session->state.folder);
    free(session);
}

void session_discard_output(void *context, const char *text)
{
    (void)context, (void)text;
}

struct single_line {
    bool accepted;
    struct error *error;
};

static void note_end(void *context, enum outcome outcome, const char *error)
{
    struct single_line *single = context;
    single->accepted = outcome == OUTCOME_DONE;
    if (error)
        error_set(single->error, "%s", error);
}

bool session_run_once(struct node *node, const char *line, struct error *error)
{
    struct single_line single = {.error = error};
    struct session_peer peer = {session_discard_output, note_end, .context = &single};
    struct session *session = session_new(node, peer, NULL);
    session_run(session, line);
    session_free(session);
    return single.accepted;
}
