/* Grading one lab, in the process that does nothing else. */
#pragma once

#include "topologies/lab/lab.h"

struct submission {
    const char *path;
    bool has_own_folder; /* no other submission lies in or below the folder of its file */
    char *scratch;       /* an empty folder, which stands in for its own while it runs */
    uint64_t seed;
};

/* The report of check_lab, with "clock" and "note". NULL if the lab does not start. */
json_t *submission_grade(const struct submission *submission, const struct topology *checks,
                         struct error *error);
