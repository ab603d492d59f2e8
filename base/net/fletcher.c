#include "base/net/fletcher.h"

#include "base/net/bytes.h"

/* Both are 0 over bytes whose checksum is right. */
struct sums {
    unsigned plain, weighted;
};

/*
 * Eight bytes at a time. The even and the odd ones are spread over 16-bit fields, and the top field
 * of a product then holds their sum, each times its weight.
 */
static inline void add_eight(const uint8_t *bytes, uint64_t *plain, uint64_t *weighted)
{
    uint64_t word = load_be64(bytes);
    uint64_t even = word >> 8 & 0x00ff00ff00ff00ff, odd = word & 0x00ff00ff00ff00ff;
    *weighted += 8 * *plain + ((even * 0x0002000400060008 + odd * 0x0001000300050007) >> 48);
    *plain += (even + odd) * 0x0001000100010001 >> 48;
}

static struct sums sums_of(const uint8_t *bytes, size_t length)
{
    uint64_t plain = 0, weighted = 0;
    size_t i = 0;
    for (; i + 8 <= length; i += 8)
        add_eight(bytes + i, &plain, &weighted);
    for (; i < length; i++) {
        plain += bytes[i];
        weighted += plain;
    }
    return (struct sums){(unsigned)(plain % 255), (unsigned)(weighted % 255)};
}

void fletcher_set(uint8_t *bytes, size_t length, size_t at)
{
    bytes[at] = bytes[at + 1] = 0;
    struct sums sums = sums_of(bytes, length);
    size_t bytes_after = length - at - 1;
    size_t first = (bytes_after * sums.plain + 255 - sums.weighted) % 255;
    size_t second = (2 * 255 - sums.plain - first) % 255;
    bytes[at] = (uint8_t)(first ? first : 255);
    bytes[at + 1] = (uint8_t)(second ? second : 255);
}

bool fletcher_is_valid(const uint8_t *bytes, size_t length)
{
    struct sums sums = sums_of(bytes, length);
    return !sums.plain && !sums.weighted;
}
