#include "topologies/lab/slurm/node_files.h"

#include <errno.h>
#include <fts.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/textfile.h"

enum { PACKED_MAX = 64 << 20 };

static char *copy_folder(const char *lab_folder, const char *node)
{
    return xasprintf("%s/%s.files", lab_folder, node);
}

static bool pack_entry(const FTSENT *entry, const char *name, struct message *message,
                       struct error *error)
{
    struct text content = {0};
    char target[PATH_MAX] = "";
    bool packed =
        entry->fts_info != FTS_F || file_read(entry->fts_path, PACKED_MAX, &content, error);
    if (entry->fts_info == FTS_SL && readlink(entry->fts_path, target, sizeof target - 1) > 0)
        text_append(&content, target);
    message_add(message, name);
    message_add_number(message, entry->fts_statp->st_mode);
    message_add_bytes(message, text_string(&content), content.length);
    text_free(&content);
    return packed && (message->bytes.length <= PACKED_MAX ||
                      fail(error, "they are more than %d MiB", PACKED_MAX >> 20));
}

bool node_files_pack(const struct topo_node *node, struct message *message, struct error *error)
{
    FTS *walk =
        fts_open((char *[]){node->files, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    bool packed = walk || fail_errno(error, "cannot read %s", node->files);
    for (const FTSENT *entry; packed && (entry = fts_read(walk));)
        if (entry->fts_info == FTS_D || entry->fts_info == FTS_F || entry->fts_info == FTS_SL)
            packed = pack_entry(entry, entry->fts_path + strlen(node->files), message, error);
    if (walk)
        fts_close(walk);
    if (!packed)
        error_prefix(error, "cannot send the files of %s to its machine", node->name);
    return packed;
}

static bool unpack_entry(const char *path, mode_t mode, const struct text *content,
                         struct error *error)
{
    if (S_ISDIR(mode))
        return mkdir(path, 0755) == 0 || errno == EEXIST ||
               fail_errno(error, "cannot create %s", path);
    unlink(path);
    if (S_ISLNK(mode))
        return symlink(text_string(content), path) == 0 ||
               fail_errno(error, "cannot create %s", path);
    return file_replace(path, text_string(content), content->length, error) &&
           (chmod(path, mode & 0777) == 0 || fail_errno(error, "cannot set the mode of %s", path));
}

bool node_files_unpack(const char *lab_folder, const char *node, struct message *message,
                       struct error *error)
{
    char *folder = copy_folder(lab_folder, node);
    bool unpacked = folder_remove(folder, error);
    while (unpacked && message_has_more(message)) {
        char *path = xasprintf("%s/%s", folder, message_take(message));
        mode_t mode = (mode_t)message_take_number(message);
        struct text content = {0};
        bytes_decode(&content, message_take(message));
        unpacked = unpack_entry(path, mode, &content, error);
        text_free(&content);
        free(path);
    }
    free(folder);
    return unpacked;
}

void node_files_use_copies(struct lab *lab)
{
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        char *copy = copy_folder(lab->folder, (*node)->name);
        if ((*node)->files && access(copy, F_OK) == 0) {
            free((*node)->files);
            (*node)->files = xstrdup(copy);
        }
        free(copy);
    }
}
