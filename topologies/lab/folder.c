#include "topologies/lab/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/lab/backend.h"

enum { OPEN_FOLDERS_MAX = 16 };

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static char *chosen_state_folder(void)
{
    const char *own = variable("GTOPO_DIR"), *runtime = variable("XDG_RUNTIME_DIR");
    const char *temporary = variable("TMPDIR");
    if (own)
        return xstrdup(own);
    /* After su or sudo the variable may still name the other user's folder. */
    struct stat status;
    if (runtime && stat(runtime, &status) == 0 && status.st_uid == geteuid())
        return path_join(runtime, "gtopo");
    return path_join(temporary ? temporary : "/tmp", word_printf("gtopo-%u", geteuid()).text);
}

char *state_folder(struct error *error)
{
    char *chosen = chosen_state_folder(), *full = NULL;
    if (strchr(chosen, '\n'))
        error_set(error, "the state folder has a line break in its name; set GTOPO_DIR to another");
    else if (folder_make_private(chosen, error) && !(full = realpath(chosen, NULL)))
        error_set_errno(error, "cannot use %s", chosen);
    free(chosen);
    return full;
}

bool state_list_labs(struct names *names, struct error *error)
{
    char *state = state_folder(error);
    if (!state)
        return false;
    struct dirent **entries = NULL;
    int count = scandir(state, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *folder = path_join(state, entries[i]->d_name);
        if (entries[i]->d_name[0] != '.' && folder_has(folder, LAB_REGISTER))
            VECTOR_PUSH(&names->list, xstrdup(entries[i]->d_name));
        free(folder);
        free(entries[i]);
    }
    free(entries);
    free(state);
    return true;
}

void names_free(struct names *names)
{
    VECTOR_FOREACH (name, &names->list)
        free(*name);
    free(names->list.items);
}

static const char *choose_lab(const struct names *names, const char *wanted, struct error *error)
{
    if (!wanted && names->list.count == 1)
        return names->list.items[0];
    VECTOR_FOREACH (name, &names->list)
        if (wanted && strcmp(*name, wanted) == 0)
            return *name;

    struct text list = {0};
    VECTOR_FOREACH (name, &names->list)
        text_printf(&list, "%s%s", list.length ? ", " : "", *name);
    if (names->list.count == 0)
        error_set(error, "no lab is running; start one with 'gtopo up FILE'");
    else if (wanted)
        error_set(error, "there is no lab '%.70s'; these are running: %s", wanted, list.bytes);
    else
        error_set(error, "several labs are running; pick one with --lab NAME: %s", list.bytes);
    text_free(&list);
    return NULL;
}

/* Such a lab is not listed, and is found only by its name. */
static char *find_hidden(const char *name)
{
    bool is_hidden = name && name[0] == '.' && name[strspn(name, ".")] && !strchr(name, '/');
    char *state = is_hidden ? state_folder(NULL) : NULL;
    char *folder = state ? path_join(state, name) : NULL;
    free(state);
    if (folder && folder_has(folder, LAB_REGISTER))
        return folder;
    free(folder);
    return NULL;
}

char *lab_folder_find(const char *name, struct error *error)
{
    char *hidden = find_hidden(name);
    if (hidden)
        return hidden;
    struct names names = {0};
    const char *chosen = state_list_labs(&names, error) ? choose_lab(&names, name, error) : NULL;
    char *state = chosen ? state_folder(error) : NULL;
    char *folder = state ? path_join(state, chosen) : NULL;
    free(state);
    names_free(&names);
    return folder;
}

int lab_folder_lock(const char *folder, struct error *error)
{
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    struct stat held, named;
    if (fd >= 0 && flock(fd, LOCK_EX) == 0 && fstat(fd, &held) == 0 && stat(folder, &named) == 0) {
        /* Whoever held the lock may have removed the folder, and another may have made it anew. */
        if (held.st_ino == named.st_ino)
            return fd;
        errno = ENOENT;
    }
    int cause = errno;
    if (cause == ENOENT)
        error_set(error, "the lab has gone down");
    else
        error_set_errno(error, "cannot use %s", folder);
    if (fd >= 0)
        close(fd);
    errno = cause;
    return -1;
}

bool lab_folder_append_to_register(const char *folder, const char *line, struct error *error)
{
    char *path = path_join(folder, LAB_REGISTER);
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    bool written = (fd >= 0 && write_all(fd, line, strlen(line))) ||
                   fail_errno(error, "cannot write %s", path);
    if (fd >= 0)
        close(fd);
    free(path);
    return written;
}

bool lab_folder_store_json(const char *folder, const char *name, json_t *content,
                           struct error *error)
{
    struct text text = {0};
    char *path = path_join(folder, name);
    text_append_json(&text, content);
    bool stored = file_replace(path, text.bytes, text.length, error);
    free(path);
    text_free(&text);
    json_decref(content);
    return stored;
}

json_t *lab_folder_load_json(const char *folder, const char *name)
{
    char *path = path_join(folder, name);
    json_t *content = json_load_file(path, 0, NULL);
    free(path);
    return content;
}

int lab_folder_create(const char *folder, struct error *error)
{
    for (;;) {
        bool made = mkdir(folder, 0700) == 0;
        if (!made && errno != EEXIST) {
            error_set_errno(error, "cannot create %s", folder);
            return -1;
        }
        int lock = lab_folder_lock(folder, error);
        if (lock < 0 && errno == ENOENT)
            continue;
        if (lock < 0 || folder_has(folder, LAB_REGISTER) ||
            (made && lab_folder_append_to_register(folder, "", error)))
            return lock;

        /* A folder without a register is not known to be ours, so it goes only if it is empty. */
        bool removed = rmdir(folder) == 0;
        close(lock);
        if (!made && !removed)
            error_set(error, "%s is in the way and is no lab; give the lab another name", folder);
        if (made || !removed)
            return -1;
    }
}

static int remove_unless_register(const char *path, const struct stat *status, int type,
                                  struct FTW *where)
{
    (void)status, (void)type;
    bool last =
        where->level == 0 || (where->level == 1 && !strcmp(path + where->base, LAB_REGISTER));
    return last || remove(path) == 0 || errno == ENOENT ? 0 : -1;
}

size_t lab_folder_count_running(const char *folder)
{
    const struct backend *backend = backend_of(folder, NULL);
    return backend ? backend->count_running(folder) : 0;
}

bool lab_folder_empty(const char *folder, nanos_t patience, struct error *error)
{
    const struct backend *backend = backend_of(folder, error);
    if (!backend)
        return false;
    backend->destroy(folder, patience);

    int flags = FTW_DEPTH | FTW_PHYS | FTW_MOUNT;
    return nftw(folder, remove_unless_register, OPEN_FOLDERS_MAX, flags) == 0 ||
           fail_errno(error, "cannot empty %s", folder);
}

bool lab_folder_remove(const char *folder, nanos_t patience, struct error *error)
{
    char *path = path_join(folder, LAB_REGISTER);
    bool removed = lab_folder_empty(folder, patience, error) &&
                   ((unlink(path) == 0 && rmdir(folder) == 0) ||
                    fail_errno(error, "cannot remove %s", folder));
    free(path);
    return removed;
}
