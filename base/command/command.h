/*
 * How a command is declared. Parsing, errors, help, completion and the command reference all come
 * from this one declaration:
 *
 *     {"arp add -ip IP -mac MAC [-dev IF]", "Add a permanent entry.", run_add,
 *      ARGUMENTS({"IP", ARG_IP, "the neighbour's address"}, {"MAC", ARG_MAC, "its MAC"},
 *                {"IF", ARG_INTERFACE, "where it is"})},
 *
 * Grammar:
 *     word, -word   a keyword, matched in any letter case
 *     NAME          one of the command's arguments; each stands for one role
 *     [ x ]         optional
 *     ( x | y )     one of several; a|b is short for ( a | b ), and [ x | y ] works too
 *     x...          once or more
 *     '('           that character itself
 * Neighbouring parts that each begin with a -word may be typed in any order.
 */
#pragma once

#include <jansson.h>

#include "base/memory.h"
#include "base/text/text.h"

struct call;
struct node;

enum argument_type {
    ARG_WORD,     /* any one word */
    ARG_TEXT,     /* the rest of the line */
    ARG_VERBATIM, /* the same, with its spaces, quotes and # as typed */
    ARG_FILE,     /* a path; completes from the file system */
    ARG_NUMBER,   /* a whole number from `min` to `max` */
    ARG_COUNT,    /* the same, written as an option: -5 */
    ARG_REAL,     /* a decimal number, never negative */
    ARG_DURATION, /* from `min` to `max`, unless both are 0 */
    ARG_RATE,
    ARG_PERCENT,
    ARG_IP,
    ARG_PREFIX,     /* IP[/LEN], with its host bits */
    ARG_ANY_IP,     /* IPv4 or IPv6; read it with call_address */
    ARG_SCOPED_IP,  /* the same, or with its link as in fe80::1%eth0; read that with call_zone */
    ARG_ANY_PREFIX, /* the same with [/LEN] and its host bits; read it with call_prefix */
    ARG_SCOPED_PREFIX,
    ARG_MAC,
    ARG_INTERFACE, /* one that exists */
    ARG_CHOICE,    /* one of `choices`; its value is the index */
};

/* Collects completions. Offer every live name; the caller keeps those that fit. */
struct completions {
    void (*offer)(struct completions *completions, const char *name);
    const struct argument *argument; /* the one being completed */
};

struct argument {
    const char *name;
    enum argument_type type;
    const char *help;
    int64_t min, max;
    const char *const *choices; /* ends with NULL */
    void (*complete)(void *context, struct completions *completions);
};

#define ARGUMENTS(...) ((const struct argument[]){__VA_ARGS__, {0}})
#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

struct command {
    const char *grammar;
    const char *help; /* one sentence; further ones appear only in `help COMMAND` */
    /* Fills the call's reply, or changes nothing and returns false with the call's error set. */
    bool (*run)(struct call *call);
    const struct argument *arguments;
    /* Writes a reply or a stream item for people. Without it, keys and tables are laid out. */
    void (*render)(const json_t *reply, struct text *out);
    /* It runs until it is interrupted, unless it is given the argument that `bound` names. */
    bool endless;
    const char *bound;
};

/* A value for `set` and `get`. `config show` lists it when it differs from its first value. */
struct setting {
    struct argument argument; /* named like "arp-timeout": a number, a duration or a choice */
    int64_t (*get)(void *context);
    void (*set)(void *context, int64_t value);
};

/* Commands and settings that share a context. Both arrays end with {0}, and either may be NULL. */
struct command_group {
    const char *title; /* their heading in `help` */
    const struct command *commands;
    const struct setting *settings;
    void *context;
    int64_t *defaults; /* of the settings; the catalog's own */
};

/* All the commands of a node. It starts zeroed. */
struct catalog {
    VECTOR(struct command_group) groups;
};

void catalog_add(struct catalog *catalog, struct command_group group);
/* Removes the groups that have this context. */
void catalog_remove(struct catalog *catalog, const void *context);
void catalog_free(struct catalog *catalog);
