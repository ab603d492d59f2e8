/*
 * A file or FIFO that the control thread writes records to without ever waiting for a reader. What
 * the reader has not taken yet waits in a bounded backlog, and further records are refused whole.
 */
#pragma once

#include "packetcore/node.h"

enum outlet_state {
    OUTLET_WAITING, /* for a FIFO's reader */
    OUTLET_OPEN,
    OUTLET_DESERTED, /* the reader has left */
    OUTLET_FAILED,
};

struct outlet_config {
    const char *path;
    /* What each reader gets first; it replaces a file's content. NULL appends to a file. */
    const struct text *header;
    bool outlasts_readers;
    /* The state has changed since outlet_open. */
    void (*changed)(void *context, enum outlet_state state, const struct error *cause);
    void *context;
};

/* The path and the header must outlive the outlet. A file is left as it was if this fails. */
struct outlet *outlet_open(struct node *node, const struct outlet_config *config,
                           struct error *error);
void outlet_close(struct outlet *outlet);
enum outlet_state outlet_state(const struct outlet *outlet);

/* False if the record is refused. */
bool outlet_add(struct outlet *outlet, const struct text *record);
/* Writes what it can. A file that cannot take it all is cut back to its last whole record. */
void outlet_flush(struct outlet *outlet);
