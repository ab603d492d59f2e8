/* For prefixes by the thousand, where qsort would cost more than what is then done with them. */
#pragma once

#include "base/macros.h"

/* Each item is a key in its upper half, and anything in its lower. Equal keys keep their order. */
void radix_sort(uint64_t *items, size_t count);
