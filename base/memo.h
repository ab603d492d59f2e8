/* The latest results of some work that many would otherwise each do alike. */
#pragma once

#include "base/macros.h"

struct memo_entry {
    uint64_t key; /* stands for all that the result depends on */
    void *result;
    void (*release)(void *result);
};

/* It starts zeroed. */
struct memo {
    struct memo_entry latest, earlier;
};

/* NULL if it is not there. The result stays the memo's. */
void *memo_find(const struct memo *memo, uint64_t key);
void memo_keep(struct memo *memo, struct memo_entry entry);
void memo_clear(struct memo *memo);
