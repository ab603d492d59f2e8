#include "base/command/config_diff.h"
#include "tests/unit/support/test.h"

static void check_steps(struct config *from, struct config *to, const char *expected)
{
    struct text steps = {0};
    config_diff(from, to, &steps);
    CHECK_TEXT(text_string(&steps), expected);
    text_free(&steps);
    config_free(from);
    config_free(to);
}

/* A protocol in the manner of FRR, with a block for its neighbour. */
static struct config protocol(unsigned own_as, unsigned their_as, const char *policy)
{
    struct config config = {0};
    config_add(&config, "toy enable %u", own_as);
    config_open_block(&config);
    if (their_as) {
        config_add(&config, "toy neighbor 10.0.0.2 remote-as %u", their_as);
        config_overwrites(&config, "toy neighbor 10.0.0.2");
        config_open_block(&config);
        config_add(&config, "toy neighbor 10.0.0.2 route-map %s in", policy);
        config_close_block(&config);
    }
    config_add(&config, "toy network 10.0.0.0/8");
    return config;
}

TEST(no_before_a_line_undoes_it)
{
    struct config from = protocol(1, 2, "a"), to = protocol(1, 3, "b");
    check_steps(&from, &to,
                "no toy neighbor 10.0.0.2 route-map a in\n"
                "toy neighbor 10.0.0.2 remote-as 3\n"
                "toy neighbor 10.0.0.2 route-map b in\n");
}

TEST(a_block_takes_its_contents_with_it)
{
    struct config from = protocol(1, 2, "a"), to = protocol(1, 0, NULL);
    check_steps(&from, &to, "no toy neighbor 10.0.0.2 remote-as 2\n");

    from = protocol(1, 2, "a");
    to = protocol(9, 2, "a");
    check_steps(&from, &to,
                "no toy enable 1\ntoy enable 9\ntoy neighbor 10.0.0.2 remote-as 2\n"
                "toy neighbor 10.0.0.2 route-map a in\ntoy network 10.0.0.0/8\n");
}

static struct config list_of(const char *members)
{
    struct config config = {0};
    for (const char *member = members; *member; member++) {
        config_add(&config, "add %c", *member);
        config_undo(&config, "del %td", member - members);
        config_in_list(&config, "letters");
    }
    return config;
}

TEST(a_list_keeps_its_order_and_its_repeats)
{
    static const char *const cases[][3] = {{"abab", "abab", ""},
                                           {"abcd", "ad", "del 2\ndel 1\n"},
                                           {"abc", "bca", "del 0\nadd a\n"},
                                           {"ab", "aab", "del 1\nadd a\nadd b\n"}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct config from = list_of(cases[i][0]), to = list_of(cases[i][1]);
        check_steps(&from, &to, cases[i][2]);
    }
}
