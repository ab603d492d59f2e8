/* Files and folders that are private to their owner and never left half-written. */
#pragma once

#include "base/error.h"

/* Writes all the bytes to a blocking descriptor; false with errno set if it cannot. */
bool write_all(int fd, const void *bytes, size_t length);

/* Gives `path` this content, or leaves the old file as it was. */
bool file_replace(const char *path, const void *bytes, size_t length, struct error *error);

/* The start of a file as a string, as for those in /proc. Returns its length, 0 on failure. */
size_t file_read_start(const char *path, char *text, size_t size);

/* Creates a folder for its owner alone, or checks that the one there is ours and closes it. */
bool folder_make_private(const char *path, struct error *error);

bool folder_has(const char *folder, const char *name);

/* Removes all that it can, and follows no symbolic link. True if the folder is gone. */
bool folder_remove(const char *path, struct error *error);

/* `path` if it is absolute, else `path` within `folder`. The caller frees it. */
char *path_join(const char *folder, const char *path);

/*
 * The way from `folder` down to `path`, with symbolic links followed, or NULL if it lies elsewhere.
 * The last part of `path` need not exist. The caller frees it.
 */
char *path_below(const char *path, const char *folder);
bool path_is_within(const char *path, const char *folder);

/* The folder that holds the running program. The caller frees it. */
char *program_folder(void);
