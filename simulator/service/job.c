/* Commands and scripts that gtopo gives to many nodes at once, without a connection to each. */
#include "cli/control/script.h"
#include "simulator/service/private.h"

/* Errors start with a script's name and line. gtopo knows better what to call them. */
#define SCRIPT_NAME "script"

struct job {
    struct caller *caller;
    struct guest *guest; /* NULL once it has let go of its node */
    LIST_ENTRY(job) link;
    struct session *session;
    struct script *script;
    bool over;
    int64_t line;
    char *failure;
    struct text output; /* of a command */
};

static void end(struct job *job, int64_t line, const char *failure)
{
    if (job->over)
        return;
    job->over = true;
    job->caller->open_jobs--;
    job->line = line;
    job->failure = failure ? xstrdup(failure) : NULL;
}

static void keep_output(void *context, const char *text)
{
    struct job *job = context;
    if (!job->script)
        text_append(&job->output, text);
}

static void note_end(void *context, enum outcome outcome, const char *error)
{
    (void)outcome;
    struct job *job = context;
    if (!job->script || !error) {
        end(job, 0, error);
        return;
    }
    struct word place = word_printf(SCRIPT_NAME ":%zu: ", script_line(job->script));
    size_t length = strlen(place.text);
    end(job, (int64_t)script_line(job->script),
        error + (strncmp(error, place.text, length) == 0 ? length : 0));
}

static void run(struct job *job, enum job_kind kind, const char *folder, const char *text)
{
    struct node *node = job->guest->place.node;
    struct session_peer peer = {keep_output, note_end, .context = job};
    LIST_INSERT_HEAD(&job->guest->jobs, job, link);
    simulator_wake(&job->guest->place);
    job->session = session_new(node, peer, folder);
    session_state(job->session)->shared_grammars = &job->guest->lab->grammars;
    if (kind == JOB_ASK) {
        session_run(job->session, text);
        return;
    }
    job->script = script_start_text(node, SCRIPT_NAME, text, job->session, peer);
    script_set_unattended(job->script);
    if (kind == JOB_RESUME)
        script_resume_recordings(job->script);
}

void job_start(struct caller *caller, enum job_kind kind, const char *folder, const char *node,
               const char *text)
{
    struct job *job = NEW(struct job);
    struct error error = {"it is not running"};
    job->caller = caller;
    VECTOR_PUSH(&caller->jobs, job);
    caller->open_jobs++;
    job->guest = guest_find(caller->lab, node);
    if (!job->guest && kind == JOB_START)
        job->guest = guest_start(caller->lab, node, &error);
    if (job->guest)
        run(job, kind, folder, text);
    else
        end(job, LINE_NOT_RUNNING, error.text);
}

static void let_go(struct job *job, const char *why)
{
    if (!job->guest)
        return;
    if (!job->over)
        simulator_wake(&job->guest->place);
    end(job, 0, why);
    if (job->script)
        script_free(job->script);
    session_free(job->session);
    LIST_REMOVE(job, link);
    job->guest = NULL;
}

void jobs_abandon(struct guest *guest)
{
    while (!LIST_EMPTY(&guest->jobs))
        let_go(LIST_FIRST(&guest->jobs), "the node ended before it answered");
}

void job_conclude(struct job *job, struct message *reply)
{
    let_go(job, "the node did not answer in time");
    if (reply) {
        message_add_number(reply, job->line);
        message_add(reply, job->failure ? job->failure : "");
        message_add(reply, text_string(&job->output));
    }
    text_free(&job->output);
    free(job->failure);
    free(job);
}
