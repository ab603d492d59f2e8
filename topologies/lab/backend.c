/* The list of backends, and the calls of lab.h that only pass a question on to one. */
#include "topologies/lab/backend.h"

#include <limits.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/slurm/slurm.h"
#include "topologies/lab/virtual/virtual.h"

/* A symbolic link, since one is made in a single step. Its target is the backend's name. */
#define BACKEND_LINK "backend"

enum { LOG_TAIL_BYTES = 2000, LOG_TAIL_LINES = 8 };

static const struct backend *const backends[] = {&local_backend, &virtual_backend, &slurm_backend};

const struct backend *backend_find(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(backends); i++)
        if (strcmp(backends[i]->name, name) == 0)
            return backends[i];
    return NULL;
}

bool backend_record(const struct lab *lab, struct error *error)
{
    char *path = path_join(lab->folder, BACKEND_LINK);
    bool made =
        symlink(lab->backend->name, path) == 0 || fail_errno(error, "cannot create %s", path);
    free(path);
    return made;
}

const struct backend *backend_of(const char *folder, struct error *error)
{
    char *path = path_join(folder, BACKEND_LINK), name[NAME_MAX + 1] = "";
    /* The labs of version 1.0 name none. */
    bool named = readlink(path, name, sizeof name - 1) > 0;
    free(path);
    const struct backend *backend = named ? backend_find(name) : &local_backend;
    if (!backend)
        error_set(error, "this gtopo has no backend '%s'; use the one that started the lab", name);
    return backend;
}

bool lab_check_nodes_are_current(const struct lab *lab, struct error *error)
{
    char *path = path_join(lab->folder, BACKEND_LINK), first;
    bool named = readlink(path, &first, 1) > 0;
    free(path);
    return named || fail(error,
                         "an older gtopo started the lab '%s', and its nodes cannot do this; use "
                         "that gtopo to save the lab, then 'down' it and start the saved file",
                         lab->topology->name);
}

bool lab_node_running(const struct lab *lab, const struct topo_node *node)
{
    return lab->backend->running(lab, node);
}

const char *lab_machine(const struct lab *lab, const struct topo_node *node)
{
    return lab->backend->machine ? lab->backend->machine(lab, node) : NULL;
}

nanos_t lab_now(const struct lab *lab)
{
    return lab->backend->now(lab);
}

void lab_sleep(const struct lab *lab, nanos_t duration)
{
    lab_poll(lab, NULL, 0, duration);
}

bool lab_poll(const struct lab *lab, struct pollfd *watched, size_t count, nanos_t duration)
{
    return lab->backend->poll(lab, watched, count, duration);
}

bool lab_open_pipe(const struct lab *lab, const struct topo_node *node, struct node_pipe *pipe,
                   struct error *error)
{
    return lab->backend->open_pipe(lab, node, pipe, error);
}

void lab_close_pipe(const struct lab *lab, struct node_pipe *pipe)
{
    lab->backend->close_pipe(lab, pipe);
}

int64_t lab_read_log(const struct lab *lab, const struct topo_node *node, int64_t offset,
                     struct text *out)
{
    return lab->backend->read_log(lab, node, offset, out);
}

char *lab_log_tail(const struct lab *lab, const struct topo_node *node)
{
    struct text log = {0}, tail = {0};
    lab_read_log(lab, node, -LOG_TAIL_BYTES, &log);
    const char *bytes = text_string(&log), *end = bytes + log.length, *start = end;
    for (unsigned lines = 0; start > bytes; start--)
        if (start[-1] == '\n' && start != end && ++lines == LOG_TAIL_LINES)
            break;
    while (start < end) {
        const char *newline = memchr(start, '\n', (size_t)(end - start));
        size_t line = (size_t)((newline ? newline : end) - start);
        text_append(&tail, tail.length ? "\n" : "");
        text_append_escaped(&tail, start, line);
        start += line + (newline != NULL);
    }
    text_free(&log);
    return text_take(&tail);
}
