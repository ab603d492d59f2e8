#include "topologies/grade/submission.h"

#include <sys/stat.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/analysis/check/check.h"
#include "topologies/formats/file.h"
#include "topologies/formats/lab_files.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/virtual/private_lab.h"

/* On the real clock the wait must leave time for the checks. */
#define REAL_CONVERGENCE_PATIENCE (15 * SECOND)

static void tell_first_error(const struct problems *problems, struct error *error)
{
    VECTOR_FOREACH (each, &problems->list) {
        if (each->warning)
            continue;
        error_set(error, "%s%s", each->text,
                  problems->errors > 1 ? word_printf(" (and %zu more)", problems->errors - 1).text
                                       : "");
        if (each->line)
            error_prefix(error, "%s%sline %u", each->file ? each->file : "", each->file ? ", " : "",
                         each->line);
        return;
    }
}

static void copy_file(const struct lab_files *files, const char *name, const char *scratch)
{
    struct text content = {0};
    if (name[0] != '/' && !strstr(name, "..") && lab_files_read(files, name, &content, NULL)) {
        char *path = path_join(scratch, name);
        for (char *slash = path + strlen(scratch); (slash = strchr(slash + 1, '/')); *slash = '/') {
            *slash = '\0';
            mkdir(path, 0700);
        }
        file_replace(path, text_string(&content), content.length, NULL);
        free(path);
    }
    text_free(&content);
}

/* Config lines may write files, so they get copies of those that they name, and never the folder.
 */
static void copy_named_files(const struct submission *submission, const struct topology *topology)
{
    char *folder = topology_folder_of(submission->path);
    VECTOR_FOREACH (node, &topology->nodes)
        VECTOR_FOREACH (line, &(*node)->config) {
            struct words words;
            words_split(line->command, &words, NULL);
            for (size_t i = 1; folder && i < words.count; i++)
                copy_file(&(struct lab_files){folder}, words.items[i], submission->scratch);
            words_free(&words);
        }
    free(folder);
}

/* A lab whose tables stay incomplete is graded on what does work. */
static json_t *converge_and_check(const struct lab *lab, const struct topology *checks,
                                  struct error *error)
{
    struct text lacks = {0};
    enum convergence result = lab_converge(
        lab, lab_is_virtual(lab) ? CONVERGENCE_PATIENCE : REAL_CONVERGENCE_PATIENCE, NULL, &lacks);
    text_free(&lacks);
    lab_follow_leases(lab);
    json_t *report = check_lab(lab, checks);
    if (virtual_has_ended(lab, error)) {
        json_decref(report);
        return NULL;
    }
    json_object_set_new(report, "clock", json_string(lab->backend->clock));
    json_object_set_new(report, "note",
                        json_text(result == NOT_CONVERGED ? "routing did not converge" : NULL));
    return report;
}

json_t *submission_grade(const struct submission *submission, const struct topology *checks,
                         struct error *error)
{
    struct problems problems = {.file = submission->path};
    struct load_options loading = {.shares_folder = !submission->has_own_folder,
                                   .hosts = HOSTS_NEVER_LINUX};
    struct topology *topology = topology_load(submission->path, loading, &problems);
    struct lab *lab = NULL;
    if (topology) {
        if (submission->has_own_folder)
            copy_named_files(submission, topology);
        struct private_options options = {.seed = submission->seed,
                                          .topology_folder = submission->scratch,
                                          .on_real_clock = !virtual_can_run(topology, NULL)};
        /* A nat node would lend a stranger's lab the grader's own network. */
        if (!options.on_real_clock || linux_leave_network(error))
            lab = private_lab_start(topology, options, &problems, error);
        else
            topology_free(topology);
    }
    json_t *report = lab ? converge_and_check(lab, checks, error) : NULL;
    if (!lab)
        tell_first_error(&problems, error);
    private_lab_end(lab);
    problems_free(&problems);
    return report;
}
