/* .lnx files: one without problems has every reference in it resolved. */
#include "base/text/textfile.h"
#include "protocols/lnx/file.h"
#include "tests/fuzz/fuzz.h"

static void check_references(const struct lnx_file *file)
{
    VECTOR_FOREACH (neighbour, &file->neighbours)
        if (!lnx_interface_named(file, neighbour->via))
            abort();
    VECTOR_FOREACH (route, &file->routes)
        if (!lnx_interface_towards(file, route->gateway))
            abort();
    VECTOR_FOREACH (recipient, &file->recipients)
        if (!lnx_find_neighbour(file, recipient->address))
            abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct text text = {0};
    if (textfile_decode(bytes, length, &text, NULL)) {
        struct lnx_file file;
        lnx_file_parse(text_string(&text), &file);
        if (file.problems.count == 0)
            check_references(&file);
        VECTOR_FOREACH (problem, &file.problems)
            if (strpbrk(problem->text, "\033\r\n"))
                abort();
        lnx_file_free(&file);
    }
    text_free(&text);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char file[] = "interface if0 10.0.0.2/24 127.0.0.1:5001 # west\n"
                               "interface if1 10.1.0.1/24 127.0.0.1:5002\n"
                               "neighbor 10.1.0.2 at 127.0.0.1:5003 via if1\n"
                               "routing rip\n"
                               "route 0.0.0.0/0 via 10.1.0.2\n"
                               "rip advertise-to 10.1.0.2\n"
                               "rip originate prefix 10.0.0.0/24\n"
                               "rip periodic-update-rate 5000\n"
                               "rip route-timeout-threshold 12000\n"
                               "tcp rto-min 1000\n"
                               "tcp rto-max 5000000\n";
    add(file, sizeof file - 1);
}
