/* The Internet checksum (RFC 1071). Sums and results are in host order. */
#pragma once

#include "base/net/address.h"

/* Adds bytes to a running sum. Only the last piece may have an odd length. */
uint32_t checksum_add(uint32_t sum, const void *bytes, size_t length);

/* Added to itself with its halves swapped, a number has their sum and carry in its high half. */

static inline uint32_t checksum_narrow(uint64_t sum)
{
    return (uint32_t)((sum + (sum << 32 | sum >> 32)) >> 32);
}

static inline uint16_t checksum_fold(uint32_t sum)
{
    return (uint16_t)((sum + (sum << 16 | sum >> 16)) >> 16);
}

/* The value to store; 0 when the bytes summed already held a right checksum. */
static inline uint16_t checksum_finish(uint32_t sum)
{
    return (uint16_t)~checksum_fold(sum);
}

static inline uint16_t checksum(const void *bytes, size_t length)
{
    return checksum_finish(checksum_add(0, bytes, length));
}

/* The sum that UDP and TCP start from. */
static inline uint32_t checksum_pseudo_header(ip4_t source, ip4_t destination, uint8_t protocol,
                                              size_t length)
{
    return (source >> 16) + (source & 0xffff) + (destination >> 16) + (destination & 0xffff) +
           protocol + (uint32_t)length;
}

/* The checksum after one 16-bit word changes (RFC 1624, equation 3). */
static inline uint16_t checksum_replace(uint16_t check, uint16_t old_word, uint16_t new_word)
{
    return checksum_finish((uint32_t)(uint16_t)~check + (uint16_t)~old_word + new_word);
}
