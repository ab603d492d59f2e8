/*
 * How two ends that were given the same path find each other: connect if it is served, else serve
 * it. The server takes one connection at a time and leaves others in its backlog, so an end whose
 * peer is absent or paused sleeps in the kernel. Only a lost race or a failure is retried on a
 * timer.
 */
#pragma once

#include <sys/types.h>

#include "vpl/driver.h"

enum meeting_style {
    /* Packet sockets between ends of one user. A client takes over the path of a dead server. */
    MEETING_OF_EQUALS,
    /* Stream sockets. A client stays one, since a switch that restarts needs its path back. */
    MEETING_WITH_SWITCH,
};

struct meeting {
    enum meeting_style style;
    char *path;
    int listener, connection; /* -1 for none; neither blocks */
    ino_t inode;              /* of the socket file that the listener made */
    bool stays_client;
    nanos_t retry_at, backoff;
};

/* Fails if the path can never work. It may leave a connection already. */
bool meeting_open(struct meeting *meeting, const char *path, enum meeting_style style,
                  struct error *error);
void meeting_close(struct meeting *meeting);

/* Looks for a connection while there is none, and with `wait` may sleep once in vpl_wait. */
bool meeting_seek(struct meeting *meeting, struct vpl *wire, bool wait);
/* The greeting went well, so after this connection the next is sought without delay. */
void meeting_succeeded(struct meeting *meeting);
void meeting_hang_up(struct meeting *meeting);
