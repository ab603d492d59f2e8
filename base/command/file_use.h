/* What commands do with files, and how the kinds that they write are told from other files. */
#pragma once

#include "base/error.h"

/* The first line of a configuration that a confined command saves. */
#define CONFIG_FILE_MARK "# Saved by a lab's config line, which may replace this file.\n"

enum { CAPTURE_SNAPSHOT_LENGTH = 262144 };

enum file_use {
    FILE_NAME_ONLY, /* it is never opened */
    FILE_SOURCE,    /* it is read */
    /* These are created, replaced or appended to. */
    FILE_CAPTURE,
    FILE_LOG,
    FILE_CONFIG,
};

struct file_kind {
    const char *name;
    const char *endings[2];
    /* `start` is the file's first bytes, followed by a zero. */
    bool (*recognises)(const char *start, size_t length);
};

/* NULL if that use writes nothing. */
const struct file_kind *file_kind_written(enum file_use use);

bool file_kind_has_ending(const struct file_kind *kind, const char *path);
/* Whether the plain file at `path` begins as ours of this kind do. */
bool file_kind_matches(const struct file_kind *kind, const char *path);
