/*
 * One run of a command: its parsed arguments and its reply. The reply is a JSON object; tables and
 * -json are two renderings of it. Everything here happens on the control thread.
 */
#pragma once

#include "base/command/command.h"
#include "base/command/confinement.h"
#include "base/net/address.h"
#include "base/text/units.h"

struct iface;

/* A keyword or an argument that was typed. */
struct value {
    const char *name; /* as in the grammar: "-df", "GATEWAY" */
    const char *text; /* as typed */
    union {
        int64_t number; /* also a count, a duration or the index of a choice */
        double real;    /* also a percentage, from 0 to 1 */
        struct rate rate;
        ip4_t ip;
        struct prefix4 prefix;
        struct address any_ip;
        struct prefix any_prefix;
        struct mac mac;
        struct iface *iface; /* valid only until the handler returns */
    };
    uint16_t zone; /* the index of the interface that follows an address and a % */
};

/* What a long command wants to hear. Only `stop` is required. */
struct call_hooks {
    /* Ctrl-C, the client has gone, or the node halts. It must call call_finish before it returns.
     */
    void (*stop)(void *state);
    /* A line typed while the command runs. Without this hook, lines wait as further commands. */
    void (*input)(void *state, const char *line);
    /* The client, which was congested, has caught up. */
    void (*drained)(void *state);
};

/* The way back to whoever typed the command. */
struct call_channel {
    void (*print)(struct call *call, const char *text);
    void (*emit)(struct call *call, const json_t *item);
    bool (*congested)(const struct call *call);
    void (*finish)(struct call *call);
};

struct call {
    struct node *node;
    void *context; /* of the command's group */
    const struct command *command;
    VECTOR(struct value) values; /* in the order typed */
    const struct confinement *confinement;
    const char *folder; /* where relative paths start */
    bool json;          /* -json was given */
    bool terminal;      /* a person is watching, so redrawing is welcome */

    json_t *reply;
    struct error error;

    const struct call_channel *channel;
    const struct call_hooks *hooks; /* set while the command runs on */
    void *state;
};

/* NULL if it was not typed; the first one, if it was repeated. */
const struct value *call_value(const struct call *call, const char *name);
bool call_has(const struct call *call, const char *name);

const char *call_text(const struct call *call, const char *name, const char *fallback);
int64_t call_number(const struct call *call, const char *name, int64_t fallback);
double call_real(const struct call *call, const char *name, double fallback);
ip4_t call_ip(const struct call *call, const char *name, ip4_t fallback);
/* Of an ARG_ANY_IP and an ARG_ANY_PREFIX. Their family is FAMILY_NONE if they were not typed. */
struct address call_address(const struct call *call, const char *name);
struct prefix call_prefix(const struct call *call, const char *name);
/* Of an ARG_SCOPED_IP; 0 if it names no link. */
uint16_t call_zone(const struct call *call, const char *name);
struct iface *call_iface(const struct call *call, const char *name);

/* The full path of a file argument, to be freed; NULL with the error set if confinement forbids it.
 */
char *call_path(struct call *call, const char *name, enum file_use use);

/* Adds to the reply, taking the reference. */
void reply_set(struct call *call, const char *key, json_t *value);
/* Adds an empty array to the reply and returns it for filling. */
json_t *reply_array(struct call *call, const char *key);
/* The command ran and the network said no: the reply stands, and gains an "error" key. */
void reply_negative(struct call *call, const char *format, ...) PRINTF_LIKE(2);

/* Keeps the call open after its handler returns true, until a later callback calls call_finish. */
void call_continue(struct call *call, const struct call_hooks *hooks, void *state);
/* Sends the reply, or the error if one was set. The call is gone afterwards. */
void call_finish(struct call *call);

/* Text for people while the command runs, with its own newlines. -json leaves it out. */
void call_progress(struct call *call, const char *format, ...) PRINTF_LIKE(2);
/* One item of a stream, taking the reference. A stream's reply stays empty. */
void call_emit(struct call *call, json_t *item);
/* Whether the client is so far behind that a stream should skip items. */
bool call_congested(const struct call *call);
