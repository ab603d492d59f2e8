#include "base/net/checksum.h"

#include "base/net/bytes.h"

/* The compiler maps this to SSE2 or NEON, which every x86-64 and arm64 machine has. */
typedef uint32_t lanes_t __attribute__((vector_size(16)));

/* Each block adds two 16-bit halves to a 32-bit lane, so this many cannot overflow it. */
enum { BLOCKS_MAX = 1 << 14 };

/* The lanes of `whole` wrap round. What they hold beyond the high halves is the low halves. */
static inline uint64_t sum_blocks(const uint8_t *bytes, size_t blocks)
{
    lanes_t whole = {0}, high = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < blocks; i++) {
        lanes_t block;
        memcpy(&block, bytes + i * sizeof block, sizeof block);
        whole += block;
        high += block >> 16;
    }
    lanes_t halves = whole - (high << 16) + high;
    return (uint64_t)halves[0] + halves[1] + halves[2] + halves[3];
}

/* Kept out of line, so that a short message does not pay for its registers. */
static NEVER_INLINE uint64_t sum_long(const uint8_t *bytes, size_t blocks)
{
    uint64_t total = 0;
    for (size_t done = 0; done < blocks; done += BLOCKS_MAX)
        total += sum_blocks(bytes + done * sizeof(lanes_t), MIN(blocks - done, BLOCKS_MAX));
    return total;
}

static inline uint32_t load_word(const uint8_t *bytes)
{
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Sums in the machine's byte order and swaps once at the end (RFC 1071, section 2B). */
uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length)
{
    const uint8_t *next = bytes, *end = next + length;
    uint64_t total = 0;

    if (length >= 4 * sizeof(lanes_t)) {
        total = sum_long(next, length / sizeof(lanes_t));
        next = end - length % sizeof(lanes_t);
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
