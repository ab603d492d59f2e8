#include "base/result_cache.h"

void *result_cache_find(const struct result_cache *cache, uint64_t key)
{
    if (cache->latest.key == key)
        return cache->latest.result;
    return cache->earlier.key == key ? cache->earlier.result : NULL;
}

void result_cache_keep(struct result_cache *cache, struct cached_result entry)
{
    if (cache->earlier.result)
        cache->earlier.release(cache->earlier.result);
    *cache = (struct result_cache){entry, cache->latest};
}

void result_cache_clear(struct result_cache *cache)
{
    result_cache_keep(cache, (struct cached_result){0});
    result_cache_keep(cache, (struct cached_result){0});
}
