#include "base/net/checksum.h"

#include "base/cpu.h"
#include "base/net/bytes.h"

/* One AVX2 register, or two of SSE2's or NEON's. */
typedef uint32_t lanes_t __attribute__((vector_size(32)));

/* Each block adds two 16-bit halves to a 32-bit lane, so BLOCKS_MAX cannot overflow it. */
enum { BLOCK_SIZE = sizeof(lanes_t), BLOCKS_MAX = 1 << 14 };

static inline uint32_t load_word(const uint8_t *bytes)
{
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* The lanes of `whole` wrap round. What they hold beyond the high halves is the low halves. */
ALSO_BUILT_FOR("avx2") static uint64_t sum_blocks(const uint8_t *bytes, size_t blocks)
{
    lanes_t whole = {0}, high = {0};
#pragma GCC unroll 2
    for (size_t i = 0; i < blocks; i++) {
        lanes_t block;
        memcpy(&block, bytes + i * sizeof block, sizeof block);
        whole += block;
        high += block >> 16;
    }
    lanes_t halves = whole - (high << 16) + high;
    uint64_t total = 0;
    for (size_t lane = 0; lane < BLOCK_SIZE / sizeof(uint32_t); lane++)
        total += halves[lane];
    return total;
}

/* Sums in the machine's byte order and swaps once at the end (RFC 1071, section 2B). */
uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length)
{
    const uint8_t *next = bytes, *end = next + length;
    uint64_t total = 0;

    while (unlikely(end - next >= 2 * BLOCK_SIZE)) {
        size_t blocks = MIN((size_t)(end - next) / BLOCK_SIZE, BLOCKS_MAX);
        total += sum_blocks(next, blocks);
        next += blocks * BLOCK_SIZE;
    }
    for (; end - next >= 8; next += 8)
        total += (uint64_t)load_word(next) + load_word(next + 4);
    if (length & 4)
        total += load_word(next);
    if (length & 2)
        total += htobe16(load_be16(next + (length & 4)));
    if (length & 1)
        total += htobe16((uint16_t)(end[-1] << 8));

    total = (total & UINT32_MAX) + (total >> 32);
    uint16_t folded = checksum_fold((uint32_t)(total + (total >> 32)));
    return (uint32_t)checksum_fold(sum) + be16toh(folded);
}
