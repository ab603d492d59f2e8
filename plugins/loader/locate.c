/* From what the user typed to a plug-in's file. */
#include <dirent.h>
#include <sys/stat.h>

#include "base/command/call.h"
#include "base/system/files.h"
#include "plugins/loader/plugin.h"

#define SUFFIX ".so"

static bool has_type(const char *path, mode_t type)
{
    struct stat status;
    return stat(path, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

/* Beside the program in a build tree, and under lib/ when installed. */
static char *installed_folder(void)
{
    char *programs = program_folder();
    char *folder = path_join(programs, "plugins");
    if (!has_type(folder, S_IFDIR)) {
        free(folder);
        folder = path_join(programs, "../lib/grouter/plugins");
    }
    free(programs);
    return folder;
}

/* The length of a file's name without ".so", or 0 if it does not end so. */
static size_t stem_length(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot && strcmp(dot, SUFFIX) == 0 ? (size_t)(dot - name) : 0;
}

bool plugin_is_bare_name(const char *name)
{
    return !strchr(name, '/') && !stem_length(name);
}

/* The name of the installed plug-in that `path` leads to, or NULL. The caller frees it. */
static char *installed_name(const char *path)
{
    char *folder = installed_folder(), *file = path_below(path, folder);
    char *name = file && !strchr(file, '/') && stem_length(file)
                     ? xasprintf("%.*s", (int)stem_length(file), file)
                     : NULL;
    free(file);
    free(folder);
    return name;
}

bool plugin_allows_paths(const struct call *call, struct error *refusal)
{
    return confinement_allows_outside(call->confinement, "load a plug-in that is not installed",
                                      refusal);
}

/* A confined command's path gives way to the installed name, since a link can be turned later. */
char *plugin_choose_source(struct call *call, const char *typed)
{
    if (plugin_is_bare_name(typed))
        return xstrdup(typed);
    char *path = path_join(call->folder ? call->folder : ".", typed);
    struct error refusal;
    if (plugin_allows_paths(call, &refusal))
        return path;
    char *name = installed_name(path);
    free(path);
    if (name && plugin_is_bare_name(name))
        return name;
    free(name);
    call->error = refusal;
    return NULL;
}

char *plugin_find_file(const char *source, struct error *error)
{
    char *folder = installed_folder();
    char *path =
        plugin_is_bare_name(source) ? xasprintf("%s/%s" SUFFIX, folder, source) : xstrdup(source);
    free(folder);
    if (has_type(path, S_IFREG))
        return path;
    error_set(error, "there is no plug-in at %s%s", path,
              plugin_is_bare_name(source) ? "; give the path of one that is not installed" : "");
    free(path);
    return NULL;
}

void plugin_complete_installed(void *context, struct completions *completions)
{
    (void)context;
    char *path = installed_folder();
    DIR *folder = opendir(path);

    for (struct dirent *entry; folder && (entry = readdir(folder));) {
        entry->d_name[stem_length(entry->d_name)] = '\0';
        if (*entry->d_name)
            completions->offer(completions, entry->d_name);
    }
    if (folder)
        closedir(folder);
    free(path);
}
