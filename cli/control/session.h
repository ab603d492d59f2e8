/*
 * A session runs command lines on a node, one at a time, for one peer: a client of the control
 * socket, a file, a test. It lives on the control thread.
 */
#pragma once

#include "base/command/call.h"

enum { COMMAND_LENGTH_MAX = 65536 };

enum outcome {
    OUTCOME_DONE,
    OUTCOME_NEGATIVE, /* the command ran, and the network said no */
    OUTCOME_REFUSED,
};

/* These are called from within commands, so they must neither run a line nor free the session. */
struct session_peer {
    void (*write)(void *context, const char *text);
    /* Once for each line. `error` is for the user, and NULL if there is nothing more to say. */
    void (*end)(void *context, enum outcome outcome, const char *error);
    /* May be NULL. When it stops being true, call session_drained. */
    bool (*congested)(void *context);
    void *context;
};

static inline bool session_peer_congested(const struct session_peer *peer)
{
    return peer->congested && peer->congested(peer->context);
}

/* A `write` for a peer that wants no output. */
void session_discard_output(void *context, const char *text);

/* What commands may change about the session that runs them. */
struct session_state {
    struct confinement
        confinement;          /* in force once it has a lab folder; its strings are the session's */
    char *folder;             /* where relative paths start; the session's */
    unsigned depth;           /* of files within files */
    bool terminal;            /* a person is watching */
    bool sourcing;            /* the running command is `source` */
    bool resuming;            /* these lines have run before, so captures add to their files */
    bool file_failed;         /* a sourced file was refused, so the error names a place */
    bool leaving;             /* `exit` was typed */
    bool unattended;          /* nobody can interrupt a command, so an endless one is refused */
    size_t width;             /* of the terminal, to which tables are fitted; 0 for none */
    const struct text *names; /* if set, it stands in for the lab's list of names */
    /* If set, commands are compiled into this, which thousands of sessions can then share. */
    struct grammars *shared_grammars;
    /* If set, gets each call and the peer's context, in place of the command's own handler. */
    bool (*instead_of_running)(struct call *call, void *context);
};

/*
 * While a session is in a mode, such as `configure terminal`, each line goes whole to one command,
 * as its LINE. A line that starts with `show`, or after `do`, is an ordinary command still.
 */
struct session_mode {
    const char *name; /* for the prompt */
    const struct command *command;
    void *context;
    void (*end)(struct session_mode *mode);
};

struct session;

/* Relative paths start at `folder`, or for NULL at the working directory. */
struct session *session_new(struct node *node, struct session_peer peer, const char *folder);
/* Stops a command that still runs. */
void session_free(struct session *session);

struct session *session_of(struct call *call);
struct session_state *session_state(struct session *session);
/* Puts a copy of `confinement` in force. Relative paths then start at its topology's or lab's
 * folder. */
void session_confine(struct session *session, const struct confinement *confinement);

/* Ends the present mode, if there is one. `mode` may be NULL. */
void session_set_mode(struct session *session, struct session_mode *mode);
/* Empty outside a mode. */
const char *session_mode_name(const struct session *session);

/* Starts a line on a session that is not busy. Most commands have ended when this returns. */
void session_run(struct session *session, const char *line);
bool session_busy(const struct session *session);
/* Busy with a command that will end by itself. */
bool session_takes_time(const struct session *session);

/* Gives a line to the running command. False if that takes none, and the line must wait. */
bool session_input(struct session *session, const char *line);
bool session_takes_input(const struct session *session);
/* Ends the running command, if there is one, as Ctrl-C does. */
void session_interrupt(struct session *session);
void session_drained(struct session *session);

/* Runs a command that ends at once, unconfined and for its effect alone. */
bool session_run_once(struct node *node, const char *line, struct error *error);
