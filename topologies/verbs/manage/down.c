/* gtopo down and list. Neither opens the lab, so they work on a lab in any state. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "cli/console/render.h"
#include "topologies/lab/folder.h"
#include "topologies/verbs/verb.h"

static enum exit_status take_down(const char *name, json_t *ended)
{
    struct error error;
    char *folder = lab_folder_find(name, &error);
    if (!folder)
        return verb_fail(EXIT_USAGE, "%s", error.text);
    int lock = lab_folder_lock(folder, &error);
    bool removed =
        lock < 0 ? errno == ENOENT : lab_folder_remove(folder, NODE_END_PATIENCE, &error);
    if (lock >= 0)
        close(lock);
    if (removed)
        json_array_append_new(ended, json_text(strrchr(folder, '/') + 1));
    free(folder);
    return removed ? EXIT_OK : verb_fail(EXIT_REFUSED, "%s", error.text);
}

static enum exit_status run_down(struct invocation *invocation)
{
    bool all = verb_option(invocation, "--all");
    if (all + invocation->words.count + (verb_option(invocation, "--lab") != NULL) > 1)
        return verb_fail(EXIT_USAGE, "give just one of a lab's name, --lab and --all");
    struct names names = {0};
    struct error error;
    if (!state_list_labs(&names, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);

    json_t *ended = json_array(), *name;
    enum exit_status status = EXIT_OK;
    if (all) {
        VECTOR_FOREACH (each, &names.list)
            if (take_down(*each, ended) != EXIT_OK)
                status = EXIT_REFUSED;
    } else if (names.list.count) {
        status = take_down(
            invocation->words.count ? invocation->words.items[0] : invocation->lab_name, ended);
    }

    size_t i;
    if (invocation->json)
        verb_print_json(json_pack("{sO}", "down", ended));
    else if (names.list.count == 0)
        puts("no lab is running");
    else
        json_array_foreach (ended, i, name)
            printf("%s is down\n", json_string_value(name));
    json_decref(ended);
    names_free(&names);
    return status;
}

const struct verb down_verb = {
    .name = "down",
    .usage = "[LAB]",
    .help = "End a lab, and leave no process or file of it behind.",
    .run = run_down,
    .max_words = 1,
    .flags = VERB_JSON | VERB_NAMES_LAB,
    .options = VERB_OPTIONS({"--all", NULL, "end every lab of yours"}),
};

static json_t *describe(const char *state, const char *name)
{
    char *folder = path_join(state, name);
    size_t running = lab_folder_count_running(folder);
    const char *condition = !lab_is_whole(folder) ? "unfinished" : running ? "up" : "dead";
    json_t *row = json_pack("{so ss so so}", "name", json_text(name), "state", condition, "running",
                            json_count(running), "folder", json_text(folder));
    free(folder);
    return row;
}

static enum exit_status run_list(struct invocation *invocation)
{
    struct names names = {0};
    struct error error;
    char *state = state_folder(&error);
    if (!state || !state_list_labs(&names, &error)) {
        free(state);
        return verb_fail(EXIT_USAGE, "%s", error.text);
    }
    json_t *labs = json_array();
    VECTOR_FOREACH (name, &names.list)
        json_array_append_new(labs, describe(state, *name));

    struct text table = {0};
    render_table(labs, NULL, &table);
    if (invocation->json)
        verb_print_json(json_pack("{sO}", "labs", labs));
    else if (names.list.count)
        render_print(&table);
    else
        puts("no lab is running");
    text_free(&table);
    json_decref(labs);
    names_free(&names);
    free(state);
    return EXIT_OK;
}

const struct verb list_verb = {
    .name = "list",
    .usage = "",
    .help = "List your labs.",
    .run = run_list,
    .flags = VERB_JSON,
};
