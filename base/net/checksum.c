#include "base/net/checksum.h"

#include <endian.h>

/* The compiler maps this to SSE2 or NEON, which every x86-64 and arm64 machine has. */
typedef uint32_t lanes_t __attribute__((vector_size(16)));

/* Each block adds two 16-bit halves to a 32-bit lane, so this many cannot overflow it. */
enum { BLOCKS_MAX = 1 << 14 };

static uint64_t sum_blocks(const uint8_t *bytes, size_t blocks)
{
    lanes_t low = {0}, high = {0};

    for (size_t i = 0; i < blocks; i++) {
        lanes_t block;
        memcpy(&block, bytes + i * sizeof block, sizeof block);
        low += block & 0xffff;
        high += block >> 16;
    }
    low += high;
    return (uint64_t)low[0] + low[1] + low[2] + low[3];
}

/* Sums in the machine's byte order and swaps once at the end (RFC 1071, section 2B). */
uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length)
{
    const uint8_t *next = bytes;
    uint64_t total = 0;

    while (length >= 4 * sizeof(lanes_t)) {
        size_t blocks = MIN(length / sizeof(lanes_t), BLOCKS_MAX);
        total += sum_blocks(next, blocks);
        next += blocks * sizeof(lanes_t);
        length -= blocks * sizeof(lanes_t);
    }
    for (; length >= 4; next += 4, length -= 4) {
        uint32_t word;
        memcpy(&word, next, sizeof word);
        total += word;
    }
    for (size_t i = 0; i < length; i++)
        total += htobe16((uint16_t)(i % 2 ? next[i] : next[i] << 8));

    total = (total & UINT32_MAX) + (total >> 32);
    uint16_t folded = checksum_fold((uint32_t)(total + (total >> 32)));
    return (uint32_t)checksum_fold(sum) + be16toh(folded);
}
