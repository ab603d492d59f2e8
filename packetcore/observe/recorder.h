/*
 * A running capture or trace: an observer whose snapshots go to a file, a FIFO or a console, as
 * pcap records or as lines of text. It observes only while there is somewhere to write to.
 */
#pragma once

#include "packetcore/observe/observer.h"
#include "packetcore/observe/record_file.h"

enum recording { RECORDING_CAPTURE, RECORDING_TRACE };

struct recorder_config {
    enum recording kind;
    struct selection selection;
    char *path;   /* NULL for a trace that goes to `print` */
    bool appends; /* a capture keeps what its file holds; a trace always does */
    bool outlasts_readers;
    /* Takes a line without its newline. False if it was not shown. */
    bool (*print)(void *context, const char *line);
    void *context;
};

struct recorder {
    struct recorder_config config;
    enum record_file_state state;
    struct error cause; /* why it has ended, if it has */
    uint64_t written, missed;

    struct node *node;
    struct observer *observer;
    struct record_file *file;
    struct capture_encoder *encoder;
    struct pool pool;
    nanos_t epoch_offset;
    uint64_t unflushed;   /* of `written` */
    uint64_t unmentioned; /* of `missed`: a trace has yet to say so */
};

/* Takes over the path and the selection's filter, even if it fails. */
struct recorder *recorder_new(struct node *node, const struct recorder_config *config,
                              struct error *error);
/* Writes out what has been seen so far. */
void recorder_flush(struct recorder *recorder);
void recorder_free(struct recorder *recorder);

static inline bool recorder_has_ended(const struct recorder *recorder)
{
    return recorder->state == RECORD_FILE_READER_LEFT || recorder->state == RECORD_FILE_FAILED;
}
