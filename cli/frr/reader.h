/* Takes FRR's lines one by one, and runs what they become on a node: a draft or the real one. */
#pragma once

#include "cli/control/session.h"
#include "cli/frr/match.h"

struct frr_reader {
    /* Set these, and zero the rest. */
    struct node *node;
    enum frr_dialect dialect;
    unsigned daemons; /* that run */
    unsigned file_of; /* the daemons that read this file */
    /* Hears of each command that the node accepted, and of each warning. */
    void (*report)(void *context, enum frr_line_kind kind, const char *text);
    /* Hears of each statement that took effect. May be NULL. */
    void (*took)(void *context, const struct frr_match *match);
    void *context;

    enum block block;
    char *subject; /* of the block: an interface's name, or how our commands for it start */
    bool skipping; /* the block has been warned of as a whole */
    bool skipping_bgp;
    bool left; /* `end`, or `exit` at the top */

    /* What the lines so far say about FRR's defaults. */
    unsigned version; /* 704 for 7.4; 0 for today's */
    bool datacenter;
    struct word router_id; /* zebra's; empty if none was given */

    unsigned guesses;
    const struct frr_words *line;
    struct grammars grammars;
    struct session *session;
    struct error refusal;
};

void frr_reader_take(struct frr_reader *reader, const char *line);
/* Back to the top, as at the start of a file. */
void frr_reader_leave_blocks(struct frr_reader *reader);
void frr_reader_free(struct frr_reader *reader);

/* For statements. Each of the next three returns false after warning that the line is skipped. */
bool frr_run(struct frr_reader *reader, const char *format, ...) PRINTF_LIKE(2);
bool frr_run_template(struct frr_reader *reader, const struct frr_match *match,
                      const char *template);
bool frr_skip(struct frr_reader *reader, enum frr_line_kind kind, const char *format, ...)
    PRINTF_LIKE(3);
/* Takes the string. */
void frr_set_subject(struct frr_reader *reader, char *subject);
/* Appends a word, so that our own commands read it as that one word. */
void frr_append_word(struct text *out, const char *word);
bool frr_protocol_runs(const struct frr_reader *reader, const char *name);
/* Whether the file is Quagga's, or says that it is from an FRR before this version. */
bool frr_is_before(const struct frr_reader *reader, unsigned version);
