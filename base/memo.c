#include "base/memo.h"

void *memo_find(const struct memo *memo, uint64_t key)
{
    if (memo->latest.key == key)
        return memo->latest.result;
    return memo->earlier.key == key ? memo->earlier.result : NULL;
}

void memo_keep(struct memo *memo, struct memo_entry entry)
{
    if (memo->earlier.result)
        memo->earlier.release(memo->earlier.result);
    *memo = (struct memo){entry, memo->latest};
}

void memo_clear(struct memo *memo)
{
    memo_keep(memo, (struct memo_entry){0});
    memo_keep(memo, (struct memo_entry){0});
}
