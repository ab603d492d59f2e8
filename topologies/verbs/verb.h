/*
 * How one of gtopo's verbs is declared. Option parsing, usage errors and help all come from the
 * declaration. A verb returns its status instead of exiting, so that its lab is closed and its
 * output is checked.
 */
#pragma once

#include "topologies/lab/lab.h"

struct verb_option {
    const char *name;  /* "--output" */
    const char *value; /* "FILE", or NULL for a flag */
    const char *help;
    const char *alias; /* "-o", or NULL */
};

#define VERB_OPTIONS(...) ((const struct verb_option[]){__VA_ARGS__, {0}})

enum verb_flags {
    VERB_JSON = 1,          /* takes --json */
    VERB_NAMES_LAB = 2,     /* takes --lab, and opens the lab itself if it wants to */
    VERB_OPENS_LAB = 4,     /* takes --lab, and is given the open lab */
    VERB_PASSES_ON = 8,     /* words after `min_words` that are not its options are plain words */
    VERB_RUNS_PROGRAM = 16, /* its second word names a program, and ends its options */
    VERB_NEEDS_CURRENT_NODES = 32, /* see lab_check_nodes_are_current */
    VERB_NEEDS_NO_LINKS = 64,      /* see lab_open_nodes */
};

enum { WORDS_UNLIMITED = 1 << 20 };

struct given_option {
    const char *name, *value;
};

/* One run of a verb. */
struct invocation {
    const struct verb *verb;
    VECTOR(const char *) words; /* what was typed after the verb, without the options */
    VECTOR(struct given_option) options;
    bool json;
    const char *lab_name; /* NULL if none was named */
    struct lab *lab;      /* with VERB_OPENS_LAB */
};

struct verb {
    const char *name;
    const char *usage; /* of its words: "A B", or "" for none */
    const char *help;  /* one line; further lines appear only in `gtopo VERB --help` */
    enum exit_status (*run)(struct invocation *invocation);
    size_t min_words, max_words;
    unsigned flags;
    const struct verb_option *options;
};

/* All the verbs, in the order of the help. It ends with NULL. */
extern const struct verb *const verbs[];

/* NULL if there is none of that name. */
const struct verb *verb_find(const char *name);

/* Runs a command line, given without the program's name. `lab_name` stands in for --lab. */
enum exit_status verb_dispatch(size_t count, char *const *words, const char *lab_name);

/* By long name: the option's value, "" for a flag, or NULL if it was not given. */
const char *verb_option(const struct invocation *invocation, const char *name);
/* These leave the value as it is if the option was not given. */
bool verb_number(const struct invocation *invocation, const char *option, int64_t min, int64_t max,
                 int64_t *number, struct error *error);
bool verb_duration(const struct invocation *invocation, const char *option, nanos_t *duration,
                   struct error *error);

/* The lab's node that a word names; NULL, having said why, if there is none. */
struct topo_node *verb_node(const struct invocation *invocation, size_t word);

/* Prints "error: ..." on standard error, and returns `status`. */
enum exit_status verb_fail(enum exit_status status, const char *format, ...) PRINTF_LIKE(2);

/* Prints the object on one line, and releases it. */
void verb_print_json(json_t *report);
