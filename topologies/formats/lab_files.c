#include "topologies/formats/lab_files.h"

#include <sys/stat.h>

#include "base/system/files.h"
#include "base/text/textfile.h"
#include "topologies/formats/frr_files.h"
#include "topologies/formats/kathara/network/network.h"

char *lab_files_path(const struct lab_files *files, const char *name)
{
    if (!files->folder || (strcmp(files->folder, ".") == 0 && strcmp(name, "-") != 0))
        return xstrdup(name);
    return path_join(files->folder, name);
}

bool lab_files_exist(const struct lab_files *files, const char *name)
{
    char *path = lab_files_path(files, name);
    struct stat status;
    bool exists = lstat(path, &status) == 0;
    free(path);
    return exists;
}

bool lab_files_allow(const struct lab_files *files, const char *path, struct error *error)
{
    char *real = realpath(path, NULL);
    char *folder = files->folder ? realpath(files->folder, NULL) : NULL;
    bool allowed = real || fail_errno(error, "cannot read %s", path);
    if (allowed && !files->trusted &&
        !(folder && (strcmp(real, folder) == 0 || path_is_within(real, folder))))
        allowed = fail(error, "%s lies outside the lab's folder, so it needs --trust", path);
    free(folder);
    free(real);
    return allowed;
}

bool lab_files_read(const struct lab_files *files, const char *name, struct text *out,
                    struct error *error)
{
    char *path = lab_files_path(files, name);
    struct stat status;
    bool done = lab_files_allow(files, path, error) &&
                ((stat(path, &status) == 0 && S_ISREG(status.st_mode)) ||
                 fail(error, "%s is no plain file", path)) &&
                file_read(path, LAB_FILE_MAX, out, error);
    free(path);
    return done;
}

/* Two editors may have left two encodings in the comments of one script, which no shell minds. */
static bool decode(const struct text *saved, struct text *out, struct error *error)
{
    const char *rest = text_string(saved);
    if (textfile_decode(rest, saved->length, out, error))
        return true;
    text_clear(out);
    bool good = strlen(rest) == saved->length;
    for (size_t length; good && *rest; rest += length) {
        length = strcspn(rest, "\n");
        length += rest[length] == '\n';
        good = textfile_decode(rest, length, out, NULL);
    }
    return good;
}

char *lab_files_text(const struct lab_files *files, const char *name, struct problems *problems)
{
    if (!lab_files_exist(files, name))
        return NULL;
    char *path = lab_files_path(files, name), *text = NULL;
    struct text saved = {0}, decoded = {0};
    struct error error;
    problems_enter(problems, path);
    if (lab_files_read(files, name, &saved, &error) && decode(&saved, &decoded, &error)) {
        unsigned doubtful = textfile_doubtful_line(text_string(&saved), saved.length);
        if (doubtful)
            problem_warn(problems, doubtful, TEXTFILE_DOUBT);
        text = text_take(&decoded);
        textfile_plain_punctuation(text);
    } else {
        problem(problems, 0, "%s", error.text);
    }
    text_free(&decoded);
    text_free(&saved);
    free(path);
    return text;
}

/* Makes the path a full one, since the lab is opened again from other places. */
static void follow_folder(char **folder, const char *key, unsigned line,
                          const struct lab_files *files, struct problems *problems)
{
    if (!*folder)
        return;
    char *path = lab_files_path(files, *folder);
    struct stat status;
    struct error error;
    free(*folder);
    *folder = NULL;
    if (stat(path, &status) != 0 || !S_ISDIR(status.st_mode))
        problem(problems, line, "%s: there is no folder %s", key, path);
    else if (!lab_files_allow(files, path, &error))
        problem_warn(problems, line, "%s: left out: %s", key, error.text);
    else
        *folder = realpath(path, NULL);
    free(path);
}

static void check_linux_node(struct topo_node *node, const struct lab_files *files,
                             struct problems *problems)
{
    struct kernel_network network;
    follow_folder(&node->files, "files", node->line, files, problems);
    kernel_network_of(node, &network, problems);
    kernel_network_free(&network);
    if (files->trusted)
        return;
    VECTOR_FOREACH (line, &node->start)
        problem_warn(problems, line->line, "%s: not run without --trust: %s", node->name,
                     line->command + strspn(line->command, "\n"));
}

static void follow_frr(struct topo_node *node, const struct lab_files *files,
                       struct peerings *peerings, struct problems *problems)
{
    struct text saved = {0};
    struct error error;
    if (lab_files_read(files, node->frr, &saved, &error)) {
        char *path = lab_files_path(files, node->frr);
        frr_file_configure(node, path, &saved, peerings, problems);
        free(path);
    } else {
        problem(problems, node->line, "frr: %s", error.text);
    }
    text_free(&saved);
}

void topology_follow_files(struct topology *topology, const struct lab_files *files,
                           struct problems *problems)
{
    struct peerings peerings = {0};
    follow_folder(&topology->hostlab, "hostlab", 0, files, problems);
    VECTOR_FOREACH (node, &topology->nodes)
        if ((*node)->kind == KIND_LINUX)
            check_linux_node(*node, files, problems);
        else if ((*node)->frr)
            follow_frr(*node, files, &peerings, problems);
    peerings_check(&peerings, topology, problems);
}
