#include "cli/console/render.h"
#include "tests/unit/support/test.h"

static void check_rendering(const char *json, const char *expected)
{
    json_t *reply = json_loads(json, 0, NULL);
    struct text text = {0};
    render_reply(reply, &text);
    CHECK_TEXT(text_string(&text), expected);
    text_free(&text);
    json_decref(reply);
}

TEST(plain_values_are_lines)
{
    check_rendering(
        "{\"sent\": 4, \"up\": true, \"via\": null, \"vlans\": [1, 2], \"peers\": [],"
        " \"rtt\": {\"min\": 0.0005, \"max\": 20.0}, \"error\": \"shown elsewhere\"}",
        "sent: 4\nup: yes\nvia: -\nvlans: 1, 2\npeers: none\nrtt: min 0.0005, max 20\n");
}

TEST(tables_align_characters_and_put_numbers_to_the_right)
{
    check_rendering("{\"rows\": [{\"name\": \"Z\u00fcrich\", \"n\": 5},"
                    " {\"name\": \"a\\nb\", \"n\": 1234, \"note\": \"x\"}], \"total\": 2}",
                    "NAME       N  NOTE\n"
                    "Z\u00fcrich     5  -\n"
                    "a\\x0ab  1234  x\n"
                    "\n"
                    "total: 2\n");
}
