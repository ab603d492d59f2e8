/* Users' files and text: decoding, escaping, replacing, and who may touch what. */
#include <errno.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/command/confinement.h"
#include "base/memory.h"
#include "base/system/files.h"
#include "base/system/unixsocket.h"
#include "base/text/textfile.h"
#include "tests/unit/support/test.h"

static void check_reads_as(const char *bytes, size_t length, const char *expected)
{
    struct text text = {0};
    CHECK(file_replace("sample", bytes, length, NULL) && textfile_read("sample", 99, &text, NULL));
    CHECK_TEXT(text_string(&text), expected);
    text_free(&text);
    unlink("sample");
}

#define CHECK_READS_AS(literal, expected) check_reads_as(literal, sizeof(literal) - 1, expected)

TEST(every_encoding_gives_the_same_text)
{
    CHECK_READS_AS("", "");
    CHECK_READS_AS("\xef\xbb\xbfz\xc3\xa9\r\n-x", "zé\n-x");
    CHECK_READS_AS("\xff\xfez\0\xe9\0\r\0\n\0\x13\x20x\0", "zé\n-x");
    CHECK_READS_AS("\0z\0\xe9\0\r\0-\0x", "zé\n-x");
    CHECK_READS_AS("z\xe9\n\x96x", "zé\n-x");
    CHECK_READS_AS("“a”\xc2\xa0‘b’", "\"a\" 'b'");
}

TEST(binary_and_endless_files_are_refused)
{
    struct text text = {0};
    struct error error;
    CHECK(!textfile_decode("abc\0def", 7, &text, &error));
    CHECK_CONTAINS(error.text, "not a text file");
    CHECK(!textfile_decode("z\xc3\xa9\nz\xe9", 6, &text, &error));
    CHECK_CONTAINS(error.text, "line 2 is not UTF-8");
    CHECK(!textfile_read("/dev/zero", 1 << 20, &text, &error));
    CHECK_CONTAINS(error.text, "limit of 1 MiB");
    text_free(&text);
}

TEST(escaping_keeps_only_printable_text)
{
    struct text text = {0};
    const char input[] = "é\033[2J\n\xc2\x9b\xff\xe2\x82";
    text_append_escaped(&text, input, sizeof input - 1);
    CHECK_TEXT(text.bytes, "é\\x1b[2J\\x0a\\xc2\\x9b\\xff\\xe2\\x82");
    text_free(&text);
}

TEST(a_failed_write_keeps_the_old_file)
{
    struct rlimit limit, before;
    struct error error;
    struct text text = {0};

    REQUIRE(file_replace("kept", "old", 3, NULL) && getrlimit(RLIMIT_FSIZE, &before) == 0);
    signal(SIGXFSZ, SIG_IGN);
    limit = (struct rlimit){4, before.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
    bool replaced = file_replace("kept", "new and longer", 14, &error);
    setrlimit(RLIMIT_FSIZE, &before);

    CHECK(!replaced && file_read("kept", 99, &text, NULL));
    CHECK_CONTAINS(error.text, "cannot write kept: File too large");
    CHECK_TEXT(text.bytes, "old");
    text_free(&text);
    unlink("kept");
}

TEST(confinement_sees_through_links_and_dots)
{
    struct confinement confinement = {.lab_folder = "lab"};
    struct error error;
    mkdir("lab", 0700);
    mkdir("lab2", 0700);
    REQUIRE(symlink("../lab2", "lab/out") == 0 && symlink("../new", "lab/dangling") == 0);

    CHECK(confinement_allows_file(&confinement, "lab/new", FILE_SOURCE, NULL));
    CHECK(confinement_allows_file(NULL, "lab2/new", FILE_SOURCE, NULL));
    const char *outside[] = {"lab2/new", "lab/../new", "lab/out/new", "lab/dangling", "lab/.."};
    for (size_t i = 0; i < ARRAY_SIZE(outside); i++) {
        CHECK(!confinement_allows_file(&confinement, outside[i], FILE_SOURCE, &error));
        CHECK_CONTAINS(error.text, "--trust");
    }
    CHECK(!unlink("lab/.confined"));
    CHECK(!unlink("lab/out") && !unlink("lab/dangling") && !rmdir("lab") && !rmdir("lab2"));
}

TEST(a_socket_works_at_a_long_path_and_is_private)
{
    char *folder = xasprintf("%0200d", 0), *path = path_join(folder, "s");
    struct stat status;
    mkdir(folder, 0700);

    int server = unix_listen(path, SOCK_STREAM, NULL);
    int client = unix_connect(path, SOCK_STREAM, NULL);
    REQUIRE(server >= 0 && client >= 0 && stat(path, &status) == 0);
    CHECK_INT(status.st_mode & 0777, 0600);
    CHECK(unix_listen(path, SOCK_STREAM, NULL) < 0 && errno == EADDRINUSE);
    close(client);
    close(server);

    server = unix_listen(path, SOCK_STREAM, NULL);
    CHECK(server >= 0);
    close(server);
    CHECK(!unlink(path) && !rmdir(folder));
    free(path);
    free(folder);
}
