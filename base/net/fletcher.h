/* Fletcher's checksum (ISO 8473, RFC 905 annex B), which guards IS-IS's LSPs and OSPF's LSAs. */
#pragma once

#include "base/macros.h"

/* Sets the two bytes at `bytes + at` so that the whole is valid. */
void fletcher_set(uint8_t *bytes, size_t length, size_t at);
bool fletcher_is_valid(const uint8_t *bytes, size_t length);
