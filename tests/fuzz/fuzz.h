/* What a fuzz target defines. It aborts when a property that it checks does not hold. */
#pragma once

#include "base/macros.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

/* Offers valid inputs for mutation to start from. */
void fuzz_seeds(void (*add)(const void *bytes, size_t length));
