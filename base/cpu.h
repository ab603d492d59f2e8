/*
 * For a function that gains from instructions which not every x86-64 has. It is compiled twice, and
 * the loader picks. It does that before the sanitizers have started, which they do not survive.
 */
#pragma once

#include "base/macros.h"

#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
#define ALSO_BUILT_FOR(feature) __attribute__((target_clones(feature, "default")))
#else
#define ALSO_BUILT_FOR(feature)
#endif
