#include "base/net/checksum.h"

#include "base/cpu.h"
#include "base/net/bytes.h"

/* One AVX2 register, or two of SSE2's or NEON's. */
typedef uint32_t lanes_t __attribute__((vector_size(32)));

/* Each block adds two 16-bit halves to a 32-bit lane, so BLOCKS_MAX cannot overflow it. */
enum { BLOCK_SIZE = sizeof(lanes_t), BLOCKS_MAX = 1 << 14 };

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

/* In ones' complement, where what is carried out comes in again. */
static inline uint64_t add_words(uint64_t a, uint64_t b)
{
    uint64_t sum;
    bool carry = __builtin_add_overflow(a, b, &sum);
    return sum + carry;
}

static inline uint64_t load_word(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* The last bytes of a piece, fewer than a word, as if zeros followed them. */
static inline uint64_t load_tail(const uint8_t *end, size_t left, size_t length)
{
    if (likely(length >= sizeof(uint64_t)))
        return htole64(le64toh(load_word(end - sizeof(uint64_t))) >> (64 - 8 * left));
    uint64_t word = 0;
    for (size_t i = 1; i <= left; i++)
        word = word << 8 | *(end - i);
    return htole64(word);
}

/* Sums in the machine's byte order and swaps once at the end (RFC 1071, section 2B). */
static inline uint32_t sum_words(uint64_t total, const uint8_t *bytes, size_t length)
{
    size_t left = length % sizeof(uint64_t);
    for (size_t at = 0; at < length - left; at += sizeof(uint64_t))
        total = add_words(total, load_word(bytes + at));
    if (left)
        total = add_words(total, load_tail(bytes + length, left, length));

    return be16toh(checksum_fold(checksum_narrow(total)));
}

static NEVER_INLINE uint32_t sum_long(uint64_t total, const uint8_t *bytes, size_t length)
{
    while (length >= BLOCK_SIZE) {
        size_t blocks = MIN(length / BLOCK_SIZE, BLOCKS_MAX);
        total += sum_blocks(bytes, blocks);
        bytes += blocks * BLOCK_SIZE;
        length -= blocks * BLOCK_SIZE;
    }
    return sum_words(total, bytes, length);
}

uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length)
{
    return length >= 3 * BLOCK_SIZE ? sum_long(htobe32(sum), bytes, length)
                                    : sum_words(htobe32(sum), bytes, length);
}
