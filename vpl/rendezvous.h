/*
 * How two ends that were given the same path find each other: connect if it is served, else serve
 * it. The server takes one connection at a time and leaves others in its backlog, so an end whose
 * peer is absent or paused sleeps in the kernel. Only a lost race or a failure is retried on a
 * timer.
 */
#pragma once

#include <sys/types.h>

#include "vpl/driver.h"

enum rendezvous_style {
    /* Packet sockets between ends of one user. A client takes over the path of a dead server. */
    RENDEZVOUS_PEERS,
    /* Stream sockets. A client stays one, since a switch that restarts needs its path back. */
    RENDEZVOUS_SWITCH,
};

struct rendezvous {
    enum rendezvous_style style;
    char *path;
    int listener, connection; /* -1 for none; neither blocks */
    ino_t inode;              /* of the socket file that the listener made */
    bool stays_client;
    nanos_t retry_at, backoff;
};

/* Fails if the path can never work. It may leave a connection already. */
bool rendezvous_open(struct rendezvous *rendezvous, const char *path, enum rendezvous_style style,
                     struct error *error);
void rendezvous_close(struct rendezvous *rendezvous);

/* Looks for a connection while there is none, and with `wait` may sleep once in vpl_wait. */
bool rendezvous_seek(struct rendezvous *rendezvous, struct vpl *wire, bool wait);
/* The greeting went well, so after this connection the next is sought without delay. */
void rendezvous_succeeded(struct rendezvous *rendezvous);
void rendezvous_hang_up(struct rendezvous *rendezvous);
