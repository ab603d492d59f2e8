/*
 * Starting, configuring and asking this machine's nodes. gtopo writes paths as if they could see
 * the lab's folder. So that folder is replaced by the part's in all that comes, and put back in all
 * that goes.
 */
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/slurm/part/part.h"

#define JSON_OPTION " -json"

static void replace_all(struct text *text, const char *old, const char *new)
{
    struct text out = {0};
    const char *rest = text_string(text);
    for (const char *found; (found = strstr(rest, old)); rest = found + strlen(old)) {
        text_append_bytes(&out, rest, (size_t)(found - rest));
        text_append(&out, new);
    }
    text_append(&out, rest);
    text_free(text);
    *text = out;
}

/* How a path within the folder begins, in a command or in JSON. The caller frees it. */
static char *path_start(const char *folder, bool in_quotes)
{
    struct text start = {0};
    for (const char *at = folder; *at; at++)
        text_printf(&start, "%s%c", in_quotes && (*at == '"' || *at == '\\') ? "\\" : "", *at);
    text_append(&start, "/");
    return text_take(&start);
}

static void move_paths(struct text *text, const char *from, const char *to, bool in_quotes)
{
    char *old = path_start(from, in_quotes), *new = path_start(to, in_quotes);
    replace_all(text, old, new);
    free(old);
    free(new);
}

/* The caller frees it. A `confine` line cannot name a topology's folder that this machine lacks. */
static char *take_text(struct worker *worker)
{
    struct text text = {0}, option = {0};
    text_append(&text, message_take(&worker->request));
    move_paths(&text, worker->head_folder, worker->folder, true);
    if (*worker->topology_folder && access(worker->topology_folder, F_OK) != 0) {
        text_append(&option, " -topology ");
        words_append_quoted(&option, worker->topology_folder);
        text_append(&option, " -except ");
        replace_all(&text, option.bytes, " -except ");
    }
    text_free(&option);
    return text_take(&text);
}

static void add_text(struct worker *worker, struct text *text, bool is_json)
{
    move_paths(text, worker->folder, worker->head_folder, is_json);
    message_add(&worker->reply, text_string(text));
    text_free(text);
}

static void add_failure(struct worker *worker, const char *failure)
{
    struct text text = {0};
    text_append(&text, failure ? failure : "");
    add_text(worker, &text, false);
}

/* `borrowed`, which may be NULL, gains the paths of those that were not there before. */
static bool take_files(struct worker *worker, json_t *borrowed)
{
    bool written = true;
    for (const char *name; *(name = message_take(&worker->request));) {
        char *path = path_join(worker->folder, name), *text = take_text(worker);
        if (borrowed && access(path, F_OK) != 0)
            json_array_append_new(borrowed, json_string_nocheck(path));
        written = written && file_replace(path, text, strlen(text), &worker->error);
        free(text);
        free(path);
    }
    return written;
}

bool worker_start(struct worker *worker)
{
    VECTOR(struct topo_node *) nodes = {0};
    bool started = take_files(worker, NULL) && worker_open_lab(worker);
    while (started && message_has_more(&worker->request)) {
        VECTOR_PUSH(&nodes, worker_take_node(worker));
        started = nodes.items[nodes.count - 1] != NULL;
    }
    started = started &&
              worker->backend.start(worker->lab, nodes.items, nodes.count, NULL, &worker->error);
    free(nodes.items);
    if (!started)
        error_prefix(&worker->error, "on %s", worker->machine);
    return started;
}

/* A script or a command for each of some nodes. */
struct node_texts {
    struct worker *worker;
    char **texts; /* by node index */
};

/* `refuse` hears of a node that this machine has never been told of. */
static struct node_texts take_node_texts(struct worker *worker,
                                         void (*refuse)(struct worker *worker, const char *name))
{
    bool has_lab = worker->lab || worker_open_lab(worker);
    size_t nodes = has_lab ? worker->lab->topology->nodes.count : 0;
    struct node_texts node_texts = {worker, xcalloc(nodes + 1, sizeof(char *))};
    while (message_has_more(&worker->request)) {
        const char *name = message_take(&worker->request);
        const struct topo_node *node =
            has_lab ? topology_find(worker->lab->topology, name, NULL) : NULL;
        char *text = take_text(worker);
        if (node && !node_texts.texts[node->index]) {
            node_texts.texts[node->index] = text;
            continue;
        }
        if (!node)
            refuse(worker, name);
        free(text);
    }
    return node_texts;
}

static void node_texts_free(struct node_texts *node_texts)
{
    const struct lab *lab = node_texts->worker->lab;
    for (size_t i = 0; lab && i < lab->topology->nodes.count; i++)
        free(node_texts->texts[i]);
    free(node_texts->texts);
}

static void script_for(void *context, const struct topo_node *node, struct text *script)
{
    const char *text = ((const struct node_texts *)context)->texts[node->index];
    text_append(script, text ? text : "");
}

static void add_script_failure(struct worker *worker, const char *name, size_t line,
                               const char *failure)
{
    message_add(&worker->reply, name);
    message_add_number(&worker->reply, (int64_t)line);
    add_failure(worker, failure);
}

static void script_failed(void *context, const struct topo_node *node, size_t line,
                          const char *failure)
{
    add_script_failure(((struct node_texts *)context)->worker, node->name, line, failure);
}

static void refuse_script(struct worker *worker, const char *name)
{
    add_script_failure(worker, name, 0, "it is not running");
}

bool worker_run_scripts(struct worker *worker)
{
    struct scripts scripts = {message_take(&worker->request), script_for, script_failed};
    scripts.timeout = message_take_number(&worker->request);
    scripts.again = message_take_number(&worker->request);
    struct node_texts node_texts = take_node_texts(worker, refuse_script);
    scripts.context = &node_texts;
    part_change_folder(worker->topology_folder, worker->folder);
    if (worker->lab)
        worker->backend.run_scripts(worker->lab, &scripts);
    node_texts_free(&node_texts);
    return true;
}

/* The survey adds -json itself. */
static void command_for(void *context, const struct topo_node *node, struct text *command)
{
    const char *text = ((const struct node_texts *)context)->texts[node->index];
    if (text)
        text_append_bytes(command, text, strlen(text) - MIN(strlen(text), strlen(JSON_OPTION)));
}

static void add_answer(struct worker *worker, const char *name, const json_t *reply,
                       const char *failure)
{
    struct text text = {0};
    if (reply)
        text_append_json(&text, reply);
    message_add(&worker->reply, name);
    add_failure(worker, failure);
    add_text(worker, &text, true);
}

static void answered(void *context, const struct topo_node *node, json_t *reply,
                     const char *failure)
{
    add_answer(((struct node_texts *)context)->worker, node->name, reply, failure);
}

static void refuse_question(struct worker *worker, const char *name)
{
    add_answer(worker, name, NULL, "it is not running");
}

bool worker_ask(struct worker *worker)
{
    nanos_t timeout = message_take_number(&worker->request);
    json_t *borrowed = json_array(), *path;
    take_files(worker, borrowed); /* a node that misses one says so */
    struct node_texts node_texts = take_node_texts(worker, refuse_question);
    if (worker->lab)
        lab_survey(worker->lab, &(struct survey){.command_for = command_for,
                                                 .answer = answered,
                                                 .context = &node_texts,
                                                 .timeout = timeout});
    node_texts_free(&node_texts);
    size_t i;
    json_array_foreach (borrowed, i, path)
        unlink(json_string_value(path));
    json_decref(borrowed);
    return true;
}
