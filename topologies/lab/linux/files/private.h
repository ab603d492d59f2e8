/* What builds a view. Paths are those within it, since the builder has made it its root. */
#pragma once

#include <dirent.h>
#include <sys/stat.h>

#include "topologies/lab/linux/files/view.h"

struct view {
    const struct lab *lab;
    const struct topo_node *node;
    int layers; /* a folder in memory, for the upper layers of overlays */
    unsigned layer_count;
    VECTOR(dev_t) own; /* the file systems that only this node sees */
};

/* A path that leads to what is open as `fd`, wherever the root is. */
static inline struct word fd_path(int fd)
{
    return word_printf("/proc/self/fd/%d", fd);
}

/* own.c. Those that fail set errno. */
/* The next name in a folder, other than . and .., with its status; NULL at the end. */
const char *next_entry(DIR *folder, struct stat *status);
bool copy_file(int from_folder, const char *name, int to_folder, mode_t mode);
bool copy_link(int from_folder, const char *name, int to_folder);
bool view_mount_empty(struct view *view, const char *path);
/* Shows the folder `lower` at `path`, with a private layer on top. */
bool view_overlay(struct view *view, int lower, const char *path);
bool view_owns(const struct view *view, const char *folder);
/* Afterwards the folder looks the same, but can be written without any effect on the machine. */
bool view_make_own(struct view *view, const char *folder);
/* Replaces a file, in a folder that it makes the node's own if need be. */
bool view_write(struct view *view, const char *path, const void *bytes, size_t length, mode_t mode);

void view_lay_files(struct view *view, int source);
/* This comes before the node's files, which may replace what it writes. */
bool view_add_system(struct view *view, int files, const struct text *search);
