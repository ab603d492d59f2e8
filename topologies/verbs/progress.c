#include "topologies/verbs/progress.h"

#include <stdio.h>
#include <unistd.h>

bool progress_is_shown(void)
{
    return isatty(STDERR_FILENO);
}

void progress_show(const char *stage, size_t done, size_t total)
{
    if (progress_is_shown())
        fprintf(stderr, "\r\033[K%s: %zu of %zu", stage, done, total);
}

void progress_clear(void)
{
    if (progress_is_shown())
        fputs("\r\033[K", stderr);
}
