/* Starting, configuring and asking many nodes in one request, and so at one instant. */
#include <unistd.h>

#include "cli/console/client.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/virtual/remote.h"
#include "topologies/lab/virtual/virtual.h"

enum { NODES_PER_START = 256 };

struct jobs {
    struct message message;
    struct error error; /* of the whole request */
    bool answered;
};

struct job_outcome {
    size_t line;
    const char *failure; /* NULL if there was none; valid until the next outcome is taken */
    const char *output;
};

static struct jobs jobs_begin(const char *request, const char *folder, nanos_t timeout)
{
    struct jobs jobs = {remote_request(request)};
    char *here = folder ? NULL : getcwd(NULL, 0);
    message_add(&jobs.message, folder ? folder : here ? here : ".");
    message_add_number(&jobs.message, timeout);
    free(here);
    return jobs;
}

static void jobs_add(struct jobs *jobs, const struct topo_node *node, const char *text)
{
    message_add(&jobs->message, node->name);
    message_add(&jobs->message, text);
}

static void jobs_run(struct jobs *jobs, const struct lab *lab)
{
    jobs->answered = remote_call(remote_of(lab), &jobs->message, &jobs->error);
}

static struct job_outcome jobs_take(struct jobs *jobs, const struct topo_node *node)
{
    if (!jobs->answered)
        return (struct job_outcome){.failure = jobs->error.text};
    int64_t line = message_take_number(&jobs->message);
    const char *failure = message_take(&jobs->message), *output = message_take(&jobs->message);
    if (line == LINE_NOT_RUNNING) {
        lab_not_running(node, &jobs->error);
        return (struct job_outcome){.failure = jobs->error.text};
    }
    return (struct job_outcome){(size_t)line, *failure ? failure : NULL, output};
}

static bool start_some(const struct lab *lab, struct topo_node *const *nodes, size_t count,
                       struct error *error)
{
    struct jobs jobs = jobs_begin("start", lab->folder, NEVER);
    for (size_t i = 0; i < count; i++) {
        struct text interfaces = {0};
        config_interfaces(lab, nodes[i], &interfaces);
        jobs_add(&jobs, nodes[i], text_string(&interfaces));
        text_free(&interfaces);
    }
    jobs_run(&jobs, lab);
    bool started = jobs.answered || fail(error, "%s", jobs.error.text);
    for (size_t i = 0; started && i < count; i++) {
        const char *failure = jobs_take(&jobs, nodes[i]).failure;
        started = !failure || fail(error, "%s did not start: %s", nodes[i]->name, failure);
    }
    message_reset(&jobs.message);
    return started;
}

bool virtual_start(struct lab *lab, struct topo_node *const *nodes, size_t count,
                   progress_t *progress, struct error *error)
{
    for (size_t done = 0, some; done < count; done += some) {
        some = MIN(count - done, NODES_PER_START);
        if (process_interrupted())
            return fail(error, "interrupted while nodes were starting");
        if (!start_some(lab, nodes + done, some, error))
            return false;
        if (progress)
            progress("starting nodes", done + some, count);
    }
    return true;
}

void virtual_run_scripts(const struct lab *lab, const struct scripts *scripts)
{
    struct jobs jobs =
        jobs_begin(scripts->again ? "resume" : "script", lab->topology_folder, scripts->timeout);
    VECTOR(const struct topo_node *) given = {0};
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        struct text script = {0};
        scripts->text_for(scripts->context, *node, &script);
        if (script.length) {
            jobs_add(&jobs, *node, script.bytes);
            VECTOR_PUSH(&given, *node);
        }
        text_free(&script);
    }
    if (given.count)
        jobs_run(&jobs, lab);
    VECTOR_FOREACH (node, &given) {
        struct job_outcome outcome = jobs_take(&jobs, *node);
        if (outcome.failure)
            scripts->failed(scripts->context, *node, outcome.line, outcome.failure);
    }
    free(given.items);
    message_reset(&jobs.message);
}

/* They come with the reply to any jobs, even to none. */
void virtual_print_warnings(const struct lab *lab)
{
    struct jobs jobs = jobs_begin("ask", NULL, 0);
    jobs_run(&jobs, lab);
    message_reset(&jobs.message);
}

/* A stream gives an object a line, and the last is its reply. */
static json_t *parse_output(const char *output, struct error *error)
{
    size_t length = strlen(output);
    if (length == 0) {
        error_set(error, "the node's reply is empty");
        return NULL;
    }
    const char *newline = memrchr(output, '\n', length - 1);
    return client_parse_reply(newline ? newline + 1 : output, error);
}

void virtual_ask(const struct lab *lab, const struct question_batch *batch)
{
    struct jobs jobs = jobs_begin("ask", NULL, batch->timeout);
    for (size_t i = 0; i < batch->count; i++)
        jobs_add(&jobs, batch->nodes[i], batch->commands[i]);
    jobs_run(&jobs, lab);
    for (size_t i = 0; i < batch->count; i++) {
        struct job_outcome outcome = jobs_take(&jobs, batch->nodes[i]);
        struct error error;
        json_t *reply = outcome.failure ? NULL : parse_output(outcome.output, &error);
        const char *failure = outcome.failure ? outcome.failure : reply ? NULL : error.text;
        batch->answer(batch->context, batch->nodes[i], reply, failure);
        json_decref(reply);
    }
    message_reset(&jobs.message);
}
