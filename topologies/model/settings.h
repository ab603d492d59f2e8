/* A link's settings by name. The file, `gtopo link` and `ifconfig mod` all use these names. */
#pragma once

#include "topologies/model/topology.h"

enum setting_key {
    SETTING_METRIC,
    SETTING_MTU,
    SETTING_RATE,
    SETTING_DELAY,
    SETTING_JITTER,
    SETTING_LOSS,
    SETTING_CORRUPT,
    SETTING_LIMIT,
    SETTING_QDISC,
    SETTING_SEED,
    SETTINGS,
};

/* In the order of the keys, for use in lists of names. */
#define SETTING_NAMES \
    "metric", "mtu", "rate", "delay", "jitter", "loss", "corrupt", "limit", "qdisc", "seed"

extern const char *const setting_names[];

bool link_setting_parse(struct link_settings *settings, enum setting_key key, const char *value,
                        struct error *error);
/* A form that parses back. */
struct word link_setting_word(const struct link_settings *settings, enum setting_key key);
bool link_setting_equal(const struct link_settings *a, const struct link_settings *b,
                        enum setting_key key);
bool link_setting_is_default(const struct link_settings *settings, enum setting_key key);

/* The index of `word`, in any letter case, in a list that ends with NULL; else -1 with the error.
 */
int choice_find(const char *const *choices, const char *word, const char *what,
                struct error *error);
