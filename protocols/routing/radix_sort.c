#include "protocols/routing/radix_sort.h"

#include "base/memory.h"

enum { BYTE_VALUES = 256 };

/* By the byte at `shift`, keeping the order of those that share it. */
static void sort_by_byte(const uint64_t *from, uint64_t *to, size_t count, unsigned shift)
{
    uint32_t places[BYTE_VALUES + 1] = {0};
    for (size_t i = 0; i < count; i++)
        places[(uint8_t)(from[i] >> shift) + 1]++;
    for (size_t value = 1; value < BYTE_VALUES; value++)
        places[value] += places[value - 1];
    for (size_t i = 0; i < count; i++)
        to[places[(uint8_t)(from[i] >> shift)]++] = from[i];
}

void radix_sort(uint64_t *items, size_t count)
{
    uint64_t *spare = xreallocarray(NULL, count, sizeof *spare);
    for (unsigned shift = 32; shift < 64; shift += 16) {
        sort_by_byte(items, spare, count, shift);
        sort_by_byte(spare, items, count, shift + 8);
    }
    free(spare);
}
