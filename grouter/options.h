/* grouter's command line. */
#pragma once

#include "base/error.h"

enum action { ACTION_SERVE, ACTION_ATTACH, ACTION_HELP, ACTION_VERSION, ACTION_REFERENCE };

struct options {
    enum action action;
    const char *name, *config_file, *folder;
    int interactive; /* 0, 1, or -1 if not given */
    int verbosity;

    const char *control_socket;
    char **command; /* ends with NULL */
};

bool options_parse(int argc, char **argv, struct options *options, struct error *error);

extern const char options_usage[];
