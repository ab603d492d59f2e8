/* Work for many nodes. Each machine gets one request for its own, and all work at the same time. */
#include <dirent.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/system/files.h"
#include "base/text/textfile.h"
#include "base/text/words.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/names.h"
#include "topologies/lab/slurm/cluster.h"
#include "topologies/lab/slurm/node_files.h"
#include "topologies/lab/slurm/slurm.h"

/* Within the lab's folder. Storing the lab in that itself would say that it has started. */
#define OUTBOX ".outbox"

static struct message *no_requests(const struct lab *lab)
{
    return xcalloc(cluster_size(lab), sizeof(struct message));
}

static bool is_begun(const struct message *request)
{
    return request->bytes.length > 0;
}

/* Returns which machines were sent one. The caller frees that. */
static bool *send_requests(const struct lab *lab, struct message *requests, bool yields)
{
    bool *sent = xcalloc(cluster_size(lab), sizeof *sent);
    for (size_t i = 0; i < cluster_size(lab); i++) {
        sent[i] = is_begun(&requests[i]);
        if (sent[i])
            cluster_send(lab, i, &requests[i], yields);
    }
    free(requests);
    return sent;
}

/* Passes over what is no plain file. */
static void add_file(struct message *request, const char *folder, const char *name)
{
    char *path = path_join(folder, name);
    struct text text = {0};
    struct stat file;
    if (lstat(path, &file) == 0 && S_ISREG(file.st_mode) &&
        file_read(path, KEPT_CONFIG_MAX, &text, NULL)) {
        message_add(request, name);
        message_add(request, text_string(&text));
    }
    text_free(&text);
    free(path);
}

/* A part gets the lab anew with each start, since links and their settings may have changed. */
static bool begin_start(const struct lab *lab, struct message *request, struct error *error)
{
    struct lab copy = *lab;
    copy.folder = path_join(lab->folder, OUTBOX);
    bool stored = folder_make_private(copy.folder, error) && lab_store(&copy, error) &&
                  lab_publish_names(&copy, error);
    *request = cluster_request(lab, "start");
    DIR *outbox = opendir(copy.folder);
    for (const struct dirent *entry; outbox && (entry = readdir(outbox));)
        add_file(request, copy.folder, entry->d_name);
    if (outbox)
        closedir(outbox);
    add_file(request, lab->folder, PLAN_FILE); /* last, since workers watch it for a change */
    message_add(request, "");
    free(copy.folder);
    return stored;
}

static bool await_starts(const struct lab *lab, const bool *sent, progress_t *progress,
                         struct error *error)
{
    bool started = true;
    for (size_t i = 0; i < cluster_size(lab); i++) {
        struct message reply = {0};
        if (progress)
            progress("starting the machines' nodes", i, cluster_size(lab));
        if (sent[i])
            started &= cluster_receive(lab, i, &reply, true, started ? error : NULL);
        message_reset(&reply);
    }
    return started;
}

/* Files that cannot be sent may still be on a disk that the machine shares. */
static bool send_node_files(const struct lab *lab, const struct topo_node *node,
                            struct error *error)
{
    struct message message = cluster_request_about(lab, "files", node);
    size_t bare_length = message.bytes.length;
    struct error cause;
    if (!node_files_pack(node, &message, &cause)) {
        fprintf(stderr, "warning: %s\n", cause.text);
        message.bytes.length = bare_length;
    }
    bool sent = cluster_call(lab, cluster_place(lab, node), &message, error);
    message_reset(&message);
    return sent;
}

bool slurm_update_machine(const struct lab *lab, size_t place, struct error *error)
{
    struct contact *contact = &cluster_of(lab)->contacts[place];
    struct message message = {0};
    if (contact->revision != lab->revision && begin_start(lab, &message, error) &&
        cluster_call(lab, place, &message, error))
        contact->revision = lab->revision;
    message_reset(&message);
    return contact->revision == lab->revision;
}

bool slurm_start(struct lab *lab, struct topo_node *const *nodes, size_t count,
                 progress_t *progress, struct error *error)
{
    struct message common, *requests = no_requests(lab);
    bool started = begin_start(lab, &common, error);
    for (size_t i = 0; started && i < count; i++)
        started = !nodes[i]->files || send_node_files(lab, nodes[i], error);
    for (size_t i = 0; started && i < count; i++) {
        struct message *request = &requests[cluster_place(lab, nodes[i])];
        if (!is_begun(request))
            text_append_bytes(&request->bytes, common.bytes.bytes, common.bytes.length);
        message_add(request, nodes[i]->name);
    }
    message_reset(&common);
    bool *sent = send_requests(lab, requests, true);
    started = started && await_starts(lab, sent, progress, error);
    free(sent);
    cluster_forget_processes(lab);
    return started;
}

/* The script is also kept in the lab's folder, for the day when the node is started again. */
static bool add_script(const struct lab *lab, const struct scripts *scripts,
                       const struct topo_node *node, struct message *request)
{
    struct text script = {0};
    scripts->text_for(scripts->context, node, &script);
    if (script.length == 0) {
        text_free(&script);
        return false;
    }
    if (!is_begun(request)) {
        *request = cluster_request(lab, "scripts");
        message_add(request, scripts->suffix);
        message_add_number(request, scripts->timeout);
        message_add_number(request, scripts->again);
    }
    message_add(request, node->name);
    message_add(request, script.bytes);
    struct error error;
    if (!config_write(lab, node, scripts->suffix, &script, &error))
        scripts->failed(scripts->context, node, 0, error.text);
    return true;
}

static void hear_of_scripts(const struct lab *lab, const struct scripts *scripts, size_t place,
                            const bool *has_script)
{
    struct message reply = {0};
    struct error error;
    if (!cluster_receive(lab, place, &reply, true, &error))
        VECTOR_FOREACH (node, &lab->topology->nodes)
            if (has_script[(*node)->index] && cluster_place(lab, *node) == place)
                scripts->failed(scripts->context, *node, 0, error.text);
    while (message_has_more(&reply)) {
        const struct topo_node *node = topology_find(lab->topology, message_take(&reply), NULL);
        size_t line = (size_t)message_take_number(&reply);
        const char *failure = message_take(&reply);
        if (node)
            scripts->failed(scripts->context, node, line, failure);
    }
    message_reset(&reply);
}

void slurm_run_scripts(const struct lab *lab, const struct scripts *scripts)
{
    /* Every `apply` comes here. Machines whose nodes it leaves alone need the new names too. */
    for (size_t i = 0; i < cluster_size(lab); i++)
        slurm_update_machine(lab, i, NULL);
    struct message *requests = no_requests(lab);
    bool *has_script = xcalloc(lab->topology->nodes.count, sizeof *has_script);
    VECTOR_FOREACH (node, &lab->topology->nodes)
        has_script[(*node)->index] =
            add_script(lab, scripts, *node, &requests[cluster_place(lab, *node)]);
    bool *sent = send_requests(lab, requests, true);
    for (size_t i = 0; i < cluster_size(lab); i++)
        if (sent[i])
            hear_of_scripts(lab, scripts, i, has_script);
    free(sent);
    free(has_script);
}

/* A node cannot see the lab's folder, so a file there that a command names goes along with it. */
static void add_named_files(const struct lab *lab, const char *command, struct message *request)
{
    size_t length = strlen(lab->folder);
    struct words words;
    words_split(command, &words, NULL);
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        if (strncmp(word, lab->folder, length) == 0 && strrchr(word, '/') == word + length)
            add_file(request, lab->folder, word + length + 1);
    }
    words_free(&words);
}

static struct message *write_questions(const struct lab *lab, const struct question_batch *batch)
{
    struct message *requests = no_requests(lab);
    for (size_t i = 0; i < batch->count; i++) {
        struct message *request = &requests[cluster_place(lab, batch->nodes[i])];
        if (!is_begun(request)) {
            *request = cluster_request(lab, "ask");
            message_add_number(request, MAX(MIN(batch->timeout, process_time_left()), 1));
        }
        add_named_files(lab, batch->commands[i], request);
    }
    for (size_t i = 0; i < cluster_size(lab); i++)
        if (is_begun(&requests[i]))
            message_add(&requests[i], "");
    for (size_t i = 0; i < batch->count; i++) {
        struct message *request = &requests[cluster_place(lab, batch->nodes[i])];
        message_add(request, batch->nodes[i]->name);
        message_add(request, batch->commands[i]);
    }
    return requests;
}

/* Files each node's reply under its name: an object, or a string that says why there is none. */
static void hear_answers(const struct lab *lab, size_t place, bool yields, json_t *answers)
{
    struct message reply = {0};
    cluster_receive(lab, place, &reply, yields, NULL);
    while (message_has_more(&reply)) {
        const char *name = message_take(&reply), *failure = message_take(&reply);
        json_t *answer = json_loads(message_take(&reply), 0, NULL);
        json_object_set_new(answers, name, answer ? answer : json_string_nocheck(failure));
    }
    message_reset(&reply);
}

void slurm_ask(const struct lab *lab, const struct question_batch *batch)
{
    /* As on one machine, a single question may still be asked after Ctrl-C, to clean up. */
    bool yields = batch->count > 1;
    bool *sent = send_requests(lab, write_questions(lab, batch), yields);
    json_t *answers = json_object();
    for (size_t i = 0; i < cluster_size(lab); i++)
        if (sent[i])
            hear_answers(lab, i, yields, answers);
    free(sent);

    for (size_t i = 0; i < batch->count; i++) {
        const struct topo_node *node = batch->nodes[i];
        json_t *answer = json_object_get(answers, node->name);
        struct error error;
        if (!answer)
            cluster_explain_node(lab, node, &error);
        batch->answer(batch->context, node, json_is_object(answer) ? answer : NULL,
                      answer ? json_string_value(answer) : error.text);
    }
    json_decref(answers);
}
