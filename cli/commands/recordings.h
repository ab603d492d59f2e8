/* What `capture` and `trace` share: their options, and a list of the recorders that run. */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"
#include "packetcore/observe/recorder.h"

extern const struct module capture_module, trace_module;

#define SELECTION_GRAMMAR "[-dev IF | -dormant NAME] [-in|-out] [-filter EXPR]"
#define SELECTION_ARGUMENTS                                                       \
    {"IF", ARG_INTERFACE, "only packets on this interface"},                      \
        {"NAME", ARG_WORD, "the same for an interface that need not exist yet"},  \
    {                                                                             \
        "EXPR", ARG_WORD, "only packets that match, as for tcpdump and in quotes" \
    }

/* It starts zeroed. */
struct recordings {
    VECTOR(struct recorder *) all;
};

/* Reads the options of SELECTION_GRAMMAR, and FILE if it was given. */
bool recording_read_options(struct call *call, struct recorder_config *config);

/* Takes over the configuration's path and filter, even if it fails. */
bool recordings_start(struct recordings *recordings, struct call *call,
                      const struct recorder_config *config);
/* NULL if none writes to this file. */
struct recorder *recordings_find(const struct recordings *recordings, const char *path);
void recordings_remove(struct recordings *recordings, struct recorder *recorder);

/* Stops those that FILE and IF pick, or all, and lists them in the reply under `key`. */
bool recordings_stop(struct recordings *recordings, struct call *call, const char *key);
void recordings_show(const struct recordings *recordings, struct call *call, const char *key);
/* Whether it is part of the node's configuration, and so goes on after a restart. */
bool recording_lasts(const struct recorder *recorder);
/* Appends the options of SELECTION_GRAMMAR, each after a space. */
void recording_write_options(const struct recorder *recorder, struct text *out);

void recordings_free(struct recordings *recordings);
