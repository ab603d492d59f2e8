#include "topologies/lab/ask.h"

#include <poll.h>
#include <stdio.h>
#include <sys/resource.h>

#include "base/net/ip6.h"
#include "base/text/json.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/linux/probe.h"
#include "topologies/lab/names.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/progress.h"

enum { QUESTIONS_MAX = 32, BATCH_QUESTIONS_MAX = 256 };

struct question {
    const struct topo_node *node;
    struct client *client;
    nanos_t deadline;
    json_t *reply;
    struct error error;
};

struct client *lab_connect(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    return lab->backend->connect(lab, node, error);
}

struct single_answer {
    json_t *reply;
    struct error *error;
};

static void keep_answer(void *context, const struct topo_node *node, json_t *reply,
                        const char *failure)
{
    (void)node;
    struct single_answer *answer = context;
    answer->reply = json_incref(reply);
    if (failure)
        error_set(answer->error, "%s", failure);
}

static json_t *ask_in_batch(const struct lab *lab, const struct topo_node *node,
                            const char *command, nanos_t timeout, struct error *error)
{
    struct single_answer answer = {.error = error};
    char *line = xasprintf("%s -json", command);
    lab->backend->ask(lab,
                      &(struct question_batch){&node, &line, 1, timeout, keep_answer, &answer});
    free(line);
    return answer.reply;
}

json_t *lab_ask(const struct lab *lab, const struct topo_node *node, const char *command,
                nanos_t timeout, struct error *error)
{
    if (probe_takes(node, command))
        return lab->backend->kernel->ask(lab, node, command, error);
    if (lab->backend->ask)
        return ask_in_batch(lab, node, command, timeout, error);
    struct client *client = lab_connect(lab, node, error);
    timeout = MIN(timeout, process_time_left());
    json_t *reply = client ? client_ask(client, command, timeout, error) : NULL;
    client_close(client);
    return reply;
}

bool lab_order(const struct lab *lab, const struct topo_node *node, const char *command,
               struct error *error)
{
    json_t *reply = lab_ask(lab, node, command, ASK_PATIENCE, error);
    json_decref(reply);
    return reply != NULL;
}

enum exit_status lab_run(const struct lab *lab, const struct topo_node *node, const char *command)
{
    struct error error;
    struct client *client = NULL;
    enum exit_status status = EXIT_REFUSED;
    char *plain = lab_plain_command(lab, node, command, &error);
    if (plain && probe_takes(node, plain))
        status = lab->backend->kernel->run(lab, node, plain);
    else if (plain && (client = lab_connect(lab, node, &error)))
        status = client_run(client, command);
    else
        fprintf(stderr, "error: %s\n", error.text);
    client_close(client);
    if (client && lab_is_virtual(lab))
        virtual_print_warnings(lab);
    free(plain);
    return status;
}

int lab_run_program(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                    struct error *error)
{
    return lab->backend->kernel->run_program(lab, node, arguments, error);
}

static void conclude(const struct survey *survey, struct question *question)
{
    client_close(question->client);
    survey->answer(survey->context, question->node, question->reply,
                   question->reply ? NULL : question->error.text);
    json_decref(question->reply);
}

/* To be freed. NULL if the node is not asked. */
static char *command_of(const struct survey *survey, const struct topo_node *node)
{
    if (survey->routers_only && !topo_node_is_router(node))
        return NULL;
    struct text command = {0};
    if (survey->command_for)
        survey->command_for(survey->context, node, &command);
    else
        text_append(&command, survey->command);
    if (command.length == 0) {
        text_free(&command);
        return NULL;
    }
    text_append(&command, " -json");
    return text_take(&command);
}

/* Whether there is now a reply to wait for. */
static bool put(const struct lab *lab, const struct survey *survey, const struct topo_node *node,
                struct question *question)
{
    char *command = command_of(survey, node);
    if (!command)
        return false;

    *question = (struct question){.node = node, .error = {"the node's reply is empty"}};
    nanos_t now = clock_now(NULL);
    question->deadline = now + MIN(survey->timeout ? survey->timeout : ASK_PATIENCE, NEVER - now);
    if (probe_takes(node, command))
        question->reply = lab->backend->kernel->ask(lab, node, command, &question->error);
    else
        question->client = lab_connect(lab, node, &question->error);
    bool sent = question->client && client_send(question->client, command, &question->error);
    free(command);
    if (!sent)
        conclude(survey, question);
    return sent;
}

/* Takes what has come, and says whether the question is over. */
static bool listen_to(struct question *question)
{
    const char *line;
    enum client_event event;
    while ((event = client_read(question->client, 0, &line)) == CLIENT_LINE) {
        json_decref(question->reply);
        question->reply = client_parse_reply(line, &question->error);
    }
    if (event == CLIENT_END)
        return true;
    if (event == CLIENT_TIMEOUT && clock_now(NULL) < question->deadline)
        return false;
    json_decref(question->reply);
    question->reply = NULL;
    error_set(&question->error, "%s %s", question->node->name,
              event == CLIENT_CLOSED ? "ended before it answered" : "does not answer");
    return true;
}

/* Waits once, and returns how many questions are still open. */
static size_t hear(const struct survey *survey, struct question *questions, size_t count)
{
    struct pollfd watched[QUESTIONS_MAX];
    nanos_t deadline = clock_now(NULL) + INTERRUPT_CHECK;
    for (size_t i = 0; i < count; i++) {
        watched[i] = (struct pollfd){.fd = client_fd(questions[i].client), .events = POLLIN};
        deadline = MIN(deadline, questions[i].deadline);
    }
    struct timespec wait = nanos_to_timespec(MAX(deadline - clock_now(NULL), 0));
    ppoll(watched, count, &wait, NULL);

    size_t open = 0;
    nanos_t now = clock_now(NULL);
    bool interrupted = process_interrupted();
    for (size_t i = 0; i < count; i++) {
        if (interrupted)
            questions[i].deadline = now;
        if ((watched[i].revents || now >= questions[i].deadline) && listen_to(&questions[i]))
            conclude(survey, &questions[i]);
        else
            memmove(&questions[open++], &questions[i], sizeof *questions);
    }
    return open;
}

/* Most descriptors are left to the caller and to the answers. */
static size_t questions_at_once(void)
{
    struct rlimit files = {RLIM_INFINITY};
    getrlimit(RLIMIT_NOFILE, &files);
    return (size_t)MAX(MIN(files.rlim_cur / 4, QUESTIONS_MAX), 1);
}

static void survey_in_batches(const struct lab *lab, const struct survey *survey)
{
    const struct topo_node *nodes[BATCH_QUESTIONS_MAX];
    char *commands[BATCH_QUESTIONS_MAX];
    struct question_batch batch = {
        nodes,          commands,       0, survey->timeout ? survey->timeout : ASK_PATIENCE,
        survey->answer, survey->context};
    for (size_t next = 0; next < lab->topology->nodes.count;) {
        while (next < lab->topology->nodes.count && batch.count < BATCH_QUESTIONS_MAX) {
            progress_count("nodes asked", next, lab->topology->nodes.count);
            nodes[batch.count] = lab->topology->nodes.items[next++];
            commands[batch.count] = command_of(survey, nodes[batch.count]);
            batch.count += commands[batch.count] != NULL;
        }
        if (batch.count)
            lab->backend->ask(lab, &batch);
        while (batch.count)
            free(commands[--batch.count]);
    }
    progress_end(lab->topology->nodes.count);
}

void lab_survey(const struct lab *lab, const struct survey *survey)
{
    if (lab->backend->ask) {
        survey_in_batches(lab, survey);
        return;
    }
    struct question questions[QUESTIONS_MAX];
    size_t open = 0, next = 0, nodes = lab->topology->nodes.count, at_once = questions_at_once();
    while (next < nodes || open > 0) {
        if (next < nodes && open < at_once)
            open += put(lab, survey, lab->topology->nodes.items[next++], &questions[open]);
        else
            open = hear(survey, questions, open);
    }
}

static void keep_reply(void *context, const struct topo_node *node, json_t *reply,
                       const char *failure)
{
    if (!failure)
        json_array_set(context, node->index, reply);
}

json_t *lab_ask_all(const struct lab *lab, const char *command, nanos_t timeout)
{
    json_t *replies = json_array();
    for (size_t i = 0; i < lab->topology->nodes.count; i++)
        json_array_append_new(replies, json_null());
    lab_survey(
        lab, &(struct survey){
                 .command = command, .answer = keep_reply, .context = replies, .timeout = timeout});
    return replies;
}

const json_t *reply_interface(const json_t *reply, const char *name)
{
    /* There may be thousands, so the search starts at row N for ethN, and goes round. */
    const json_t *rows = json_object_get(reply, "interfaces");
    size_t count = json_array_size(rows),
           start = strtoul(name + strcspn(name, "0123456789"), NULL, 10);
    for (size_t i = 0; i < count; i++) {
        const json_t *interface = json_array_get(rows, (start % count + i) % count);
        if (json_text_is(interface, "name", name))
            return interface;
    }
    return NULL;
}

struct prefix reply_first_address(const json_t *interface, enum family family)
{
    size_t i;
    const json_t *text;
    struct prefix own;
    json_array_foreach (json_object_get(interface, "addresses"), i, text)
        if (json_is_string(text) && prefix_parse(json_string_value(text), &own, NULL) &&
            own.address.family == family && !address_is_link_local(own.address))
            return own;
    return (struct prefix){0};
}
