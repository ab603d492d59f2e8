/* CUnit without the bookkeeping: TEST(name) { ... } registers itself, and main is provided. */
#pragma once

#include <CUnit/CUnit.h>

#include "base/macros.h"

void test_register(const char *name, void (*run)(void));
int test_main(int argc, char **argv);

#define TEST(name)                                                 \
    static void test_##name(void);                                 \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        test_register(#name, test_##name);                         \
    }                                                              \
    static void test_##name(void)

/* Unlike CUnit's own assertions, these print the values that differ. */
#define CHECK(condition) check_true((condition), #condition, __FILE__, __LINE__)
#define CHECK_INT(actual, expected) \
    check_int((int64_t)(actual), (int64_t)(expected), #actual, __FILE__, __LINE__)
#define CHECK_NEAR(actual, expected, tolerance) \
    check_near((double)(actual), (double)(expected), tolerance, #actual, __FILE__, __LINE__)
#define CHECK_TEXT(actual, expected) check_text(actual, expected, true, #actual, __FILE__, __LINE__)
#define CHECK_CONTAINS(actual, part) check_text(actual, part, false, #actual, __FILE__, __LINE__)
/* Ends the test if it fails. */
#define REQUIRE(condition)                                          \
    ((condition) ? check_true(true, #condition, __FILE__, __LINE__) \
                 : test_abandon(#condition, __FILE__, __LINE__))

void check_true(bool holds, const char *what, const char *file, unsigned line);
void check_int(int64_t actual, int64_t expected, const char *what, const char *file, unsigned line);
void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, unsigned line);
void check_text(const char *actual, const char *expected, bool whole, const char *what,
                const char *file, unsigned line);
_Noreturn void test_abandon(const char *what, const char *file, unsigned line);
