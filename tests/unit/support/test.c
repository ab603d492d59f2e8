/* Runs the registered tests, or those named on the command line. */
#include "tests/unit/support/test.h"

#include <CUnit/Basic.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"

static CU_pSuite suite(void)
{
    if (!CU_registry_initialized()) {
        CU_initialize_registry();
        CU_add_suite("unit", NULL, NULL);
    }
    return CU_get_suite("unit");
}

void test_register(const char *name, void (*run)(void))
{
    CU_add_test(suite(), name, run);
}

/* Outside a CUnit test, as in a fuzz target, a failure ends the program. */
static void record(bool holds, const char *what, const char *file, unsigned line, CU_BOOL fatal)
{
    if (CU_get_current_test()) {
        CU_assertImplementation(holds, line, what, file, "", fatal);
    } else if (!holds) {
        fprintf(stderr, "%s:%u: %s\n", file, line, what);
        abort();
    }
}

void check_true(bool holds, const char *what, const char *file, unsigned line)
{
    record(holds, what, file, line, CU_FALSE);
}

static void report(char *message, const char *file, unsigned line)
{
    check_true(false, message, file, line);
    free(message);
}

void check_int(int64_t actual, int64_t expected, const char *what, const char *file, unsigned line)
{
    if (actual == expected)
        check_true(true, what, file, line);
    else
        report(xasprintf("%s is %" PRId64 ", not %" PRId64, what, actual, expected), file, line);
}

void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, unsigned line)
{
    if (fabs(actual - expected) <= tolerance)
        check_true(true, what, file, line);
    else
        report(xasprintf("%s is %g, not %g within %g", what, actual, expected, tolerance), file,
               line);
}

void check_text(const char *actual, const char *expected, bool whole, const char *what,
                const char *file, unsigned line)
{
    if (actual && (whole ? strcmp(actual, expected) == 0 : strstr(actual, expected) != NULL))
        check_true(true, what, file, line);
    else
        report(xasprintf("%s is \"%s\", %s \"%s\"", what, actual ? actual : "(null)",
                         whole ? "not" : "without", expected),
               file, line);
}

void test_abandon(const char *what, const char *file, unsigned line)
{
    record(false, what, file, line, CU_TRUE);
    abort(); /* not reached: CUnit jumps out of the test */
}

static bool passed(void)
{
    return CU_get_number_of_asserts() > 0 && CU_get_number_of_failures() == 0;
}

int test_main(int argc, char **argv)
{
    bool success = true;

    setvbuf(stdout, NULL, _IONBF, 0);
    if (argc == 1)
        success = CU_basic_run_suite(suite()) == CUE_SUCCESS && passed();
    for (int i = 1; i < argc; i++)
        success &=
            CU_basic_run_test(suite(), CU_get_test(suite(), argv[i])) == CUE_SUCCESS && passed();
    CU_cleanup_registry();
    return !success;
}
