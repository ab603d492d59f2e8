/* .lnx files and routing messages. */
#include "protocols/lnx/file.h"
#include "protocols/lnx/message.h"
#include "tests/unit/support/test.h"

#define TWO_LINES                                \
    "interface if0 10.0.0.2/24 127.0.0.1:5001\n" \
    "neighbor 10.0.0.1 at 127.0.0.1:5000 via if0\n"

TEST(every_line_is_read_in_any_order_and_letter_case)
{
    struct lnx_file file;
    lnx_file_parse("# a router\n"
                   "rip advertise-to 10.0.0.1\n"
                   "NEIGHBOR 10.0.0.1 At 127.0.0.1:5000 VIA if0# no space before this\n"
                   "\n"
                   "  interface\tif0 10.0.0.2/24 127.0.0.1:5001   \n"
                   "Routing RIP\n"
                   "route 10.9.9.9/16 via 10.0.0.1\n"
                   "rip originate prefix 10.0.0.0/24\n"
                   "rip periodic-update-rate 250\n"
                   "tcp rto-min 1000\n"
                   "tcp rto-max 5000000",
                   &file);
    REQUIRE(file.problems.count == 0);
    CHECK_TEXT(PREFIX4_TEXT(file.interfaces.items[0].address), "10.0.0.2/24");
    CHECK_TEXT(endpoint_word(file.interfaces.items[0].udp).text, "127.0.0.1:5001");
    CHECK_TEXT(endpoint_word(file.neighbours.items[0].udp).text, "127.0.0.1:5000");
    CHECK_TEXT(PREFIX4_TEXT(file.routes.items[0].prefix), "10.9.0.0/16");
    CHECK_INT(file.recipients.items[0].address, IP4(10, 0, 0, 1));
    CHECK(file.rip);
    CHECK_INT(file.update_period, 250 * MILLISECOND);
    CHECK_INT(file.route_timeout, 12 * SECOND);
    lnx_file_free(&file);
}

TEST(a_bad_line_is_reported_with_its_number_and_cause)
{
    static const char *const cases[][2] = {
        {"interfce if1 10.1.0.1/24 127.0.0.1:5002", "did you mean 'interface'?"},
        {"interface if1 10.1.0.1/24", "expected 'interface NAME IP/LEN IP:PORT'"},
        {"interface if1 10.1.0.1/24 127.0.0.1:5002 x y z w v", "expected 'interface"},
        {"interface if1 10.1.0.1 127.0.0.1:5002", "no prefix length"},
        {"interface if1 010.1.0.1/24 127.0.0.1:5002", "010"},
        {"interface if1 10.1.0.1/24 127.0.0.1", "no port"},
        {"interface if1 10.1.0.1/24 127.0.0.1:70000", "70000"},
        {"interface a_name_that_is_too_long 10.1.0.1/24 127.0.0.1:5002", "at most 15"},
        {"interface if0 10.1.0.1/24 127.0.0.1:5002", "on line 1 already"},
        {"interface if1 10.0.0.9/16 127.0.0.1:5002", "overlaps 10.0.0.2/24 on line 1"},
        {"interface if1 10.1.0.1/24 127.0.0.1:5001", "its own port"},
        {"neighbor 10.0.0.3 on 127.0.0.1:5003 via if0", "expected 'neighbor IP at"},
        {"neighbor 10.0.0.3 at 127.0.0.1:5003 via if1", "no interface 'if1'"},
        {"neighbor 10.0.0.1 at 127.0.0.1:5003 via if0", "on line 2 already"},
        {"neighbor 10.0.0.2 at 127.0.0.1:5003 via if0", "own address"},
        {"neighbor 10.5.0.1 at 127.0.0.1:5003 via if0", "outside 10.0.0.0/24"},
        {"routing ospf", "rip or static"},
        {"routing \033[2J", "\\x1b"},
        {"route 0.0.0.0/0 via 10.5.0.1", "none of this node's networks"},
        {"route 0.0.0.0/0 via 10.0.0.2", "own address"},
        {"route 0.0.0.0/0 via 10.0.0.255", "broadcast address"},
        {"neighbor 10.0.0.255 at 127.0.0.1:5003 via if0", "broadcast address"},
        {"interface if1 0.0.0.0/24 127.0.0.1:5002", "no address for an interface"},
        {"rip", "advertise-to, originate"},
        {"rip advertise 10.0.0.1", "advertise-to"},
        {"rip advertise-to 10.0.0.7", "no neighbor"},
        {"rip periodic-update-rate 0", "0"},
        {"tcp rto-min soon", "soon"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct lnx_file file;
        char *text = xasprintf(TWO_LINES "%s\n", cases[i][0]);
        lnx_file_parse(text, &file);
        REQUIRE(file.problems.count == 1);
        CHECK_INT(file.problems.items[0].line, 3);
        CHECK_CONTAINS(file.problems.items[0].text, cases[i][1]);
        lnx_file_free(&file);
        free(text);
    }
}

TEST(all_problems_come_in_one_run_in_order)
{
    struct lnx_file file;
    lnx_file_parse(TWO_LINES "rip advertise-to 10.0.0.7\nrouting rip\nrouting static\nwhat\n",
                   &file);
    REQUIRE(file.problems.count == 3);
    CHECK_INT(file.problems.items[0].line, 3);
    CHECK_CONTAINS(file.problems.items[1].text, "on line 4 already");
    CHECK_INT(file.problems.items[2].line, 6);
    lnx_file_free(&file);
}

TEST(a_file_has_limits)
{
    struct text text = {0};
    text_append(&text, TWO_LINES);
    for (unsigned i = 0; i < 2 * LNX_ITEMS_MAX; i++)
        text_printf(&text, "route 20.%u.%u.0/24 via 10.0.0.1\n", i / 256, i % 256);
    struct lnx_file file;
    lnx_file_parse(text_string(&text), &file);
    REQUIRE(file.problems.count == LNX_PROBLEMS_MAX);
    CHECK_CONTAINS(file.problems.items[0].text, "at most 4096");
    lnx_file_free(&file);
    text_free(&text);
}

static void check_refused(const char *bytes, size_t length, const char *cause)
{
    struct lnx_message message;
    struct error error;
    REQUIRE(!lnx_decode(reader_of(bytes, length), &message, &error));
    CHECK_CONTAINS(error.text, cause);
}

TEST(a_bad_message_says_what_its_sender_got_wrong)
{
    check_refused("\0\1\0", 3, "too short");
    check_refused("\2\0\0\0", 4, "big-endian");
    check_refused("\0\2\0\x41", 4, "65 entries");
    check_refused("\0\2\0\1\0\0\0\0", 8, "only 4 bytes");
    check_refused("\0\2\0\1\0\0\0\0\x0a\0\0\0\0\xff\xff\xff", 16, "0.255.255.255");
}

TEST(a_cost_beyond_infinity_is_infinity_and_host_bits_are_dropped)
{
    static const char bytes[] = "\0\2\0\1\xff\xff\xff\xff\x0a\0\0\x07\xff\xff\xff\0";
    struct text line = {0};
    lnx_print_routing(NULL, &(struct printout){.line = &line}, reader_of(bytes, sizeof bytes - 1));
    CHECK_TEXT(text_string(&line), "RIP response: 10.0.0.0/24 cost 16");
    text_free(&line);
}
