#include "base/net/fletcher.h"

/* Both are 0 over bytes whose checksum is right. */
struct sums {
    unsigned plain, weighted;
};

static struct sums sums_of(const uint8_t *bytes, size_t length)
{
    uint64_t plain = 0, weighted = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < length; i++) {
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
