#include "topologies/model/progress.h"

#include <stdio.h>
#include <unistd.h>

enum { LONG_WORK = 20000, ITEMS_PER_STEP = 5000 };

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

void progress_count(const char *stage, size_t done, size_t total)
{
    if (total >= LONG_WORK && done % ITEMS_PER_STEP == 0)
        progress_show(stage, done, total);
}

void progress_begin(const char *stage, size_t total)
{
    if (total >= LONG_WORK && progress_is_shown())
        fprintf(stderr, "\r\033[K%s", stage);
}

void progress_end(size_t total)
{
    if (total >= LONG_WORK)
        progress_clear();
}
