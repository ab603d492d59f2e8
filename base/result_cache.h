/* The latest results of some work that many would otherwise each do alike. */
#pragma once

#include "base/macros.h"

struct cached_result {
    uint64_t key; /* stands for all that the result depends on */
    void *result;
    void (*release)(void *result);
};

/* It starts zeroed. */
struct result_cache {
    struct cached_result latest, earlier;
};

/* NULL if it is not there. The result stays the cache's. */
void *result_cache_find(const struct result_cache *cache, uint64_t key);
void result_cache_keep(struct result_cache *cache, struct cached_result entry);
void result_cache_clear(struct result_cache *cache);
