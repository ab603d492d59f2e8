/*
 * A file or FIFO that the control thread writes records to without ever waiting for a reader. What
 * the reader has not taken yet waits in a bounded backlog, and further records are refused whole.
 */
#pragma once

#include "packetcore/node.h"

enum record_file_state {
    RECORD_FILE_WAITING, /* for a FIFO's reader */
    RECORD_FILE_OPEN,
    RECORD_FILE_READER_LEFT, /* the reader has left */
    RECORD_FILE_FAILED,
};

struct record_file_config {
    const char *path;
    /* What each reader gets first; it replaces a file's content. NULL appends to a file. */
    const struct text *header;
    bool appends; /* to a file that starts with this header already, in place of replacing it */
    bool outlasts_readers;
    /* The state has changed since record_file_open. */
    void (*changed)(void *context, enum record_file_state state, const struct error *cause);
    void *context;
};

/* The path and the header must outlive the record file. A file is left as it was if this fails. */
struct record_file *record_file_open(struct node *node, const struct record_file_config *config,
                                     struct error *error);
void record_file_close(struct record_file *file);
enum record_file_state record_file_state(const struct record_file *file);

/* False if the record is refused. */
bool record_file_add(struct record_file *file, const struct text *record);
/* Writes what it can. A file that cannot take it all is cut back to its last whole record. */
void record_file_flush(struct record_file *file);
