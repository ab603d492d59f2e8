/* The options of a `timers` or `limits` command, each of which sets one int64_t of some struct. */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"

/* A table of these ends with {0}. */
struct tunable {
    const char *flag, *argument;
    size_t offset;
    bool is_count; /* otherwise a duration */
};

/* The rows for a struct whose field `spf` is a struct spf_delays. */
/* clang-format off */
#define SPF_TUNABLES(type)                                     \
    {"-spf-initial", "INITIAL", offsetof(type, spf.initial)},  \
    {"-spf-short", "SHORT", offsetof(type, spf.short_wait)},   \
    {"-spf-long", "LONG", offsetof(type, spf.long_wait)},      \
    {"-spf-learn", "LEARN", offsetof(type, spf.time_to_learn)}, \
    {"-spf-holddown", "HOLDDOWN", offsetof(type, spf.hold_down)}
/* clang-format on */

/* Stores the options that were typed, and returns whether there were any. */
bool tunables_read(const struct call *call, const struct tunable *table, void *settings);
/* Puts all of them in the reply. */
void tunables_show(struct call *call, const struct tunable *table, const void *settings);
/* After config_add_options: adds those that differ from the defaults to that line. */
void tunables_list(struct config *out, const struct tunable *table, const void *settings,
                   const void *defaults);
