/* Each form of each statement becomes commands that the real modules accept, and so does its `no`.
 */
#include <string.h>

#include "cli/frr/match.h"
#include "grouter/modules.h"
#include "tests/unit/support/test.h"

typedef VECTOR(char *) lines_t;

/* The sample for an argument. Where the plain one would be out of place, the word before decides.
 */
static const char *sample(const char *role, const char *before)
{
    static const char *const samples[][3] = {
        {"IP", "10.9.0.0 ", "255.255.0.0"},
        {"IP", "mask ", "255.255.0.0"},
        {"IP", "route ", "10.9.0.0"},
        {"IP", "network ", "10.9.0.0"},
        {"IP", "address ", "10.9.0.0"},
        {"IP", "", "10.0.0.2"},
        {"IP6", "", "2001:db8::2"},
        {"PREFIX", "", "10.8.0.1/16"},
        {"PREFIX6", "", "2001:db8:8::1/48"},
        {"N", "ge ", "/"},
        {"N", "le ", "/"},
        {"N", "lsp-mtu ", "1400"},
        {"N", "goto ", "20"},
        {"N", "continue ", "20"},
        {"N", "basic 5 ", "9"},
        {"N", "", "5"},
        {"CHANGE", "", "-5"},
        {"AREA", "", "1"},
        {"COMMUNITY", "", "1:2"},
        {"IF", "", "eth0"},
        {"PEER", "", "10.0.0.2"},
        {"LINE", "", "1:2"},
        {"WORD", "", "lo"},
        {"NAME", "group ", "G"},
        {"NET", "", "49.0001.0000.0000.0001.00"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
        size_t length = strlen(before), ending = strlen(samples[i][1]);
        if (strcmp(samples[i][0], role) != 0 || ending > length ||
            strcmp(before + length - ending, samples[i][1]) != 0)
            continue;
        return samples[i][2][0] != '/' ? samples[i][2] : strchr(before, ':') ? "64" : "24";
    }
    return "X";
}

/* Takes the lines so far, and returns them with each way through the chain appended. */
static lines_t expand(const struct part *part, lines_t starts)
{
    for (; part; part = part->next) {
        lines_t longer = {0};
        VECTOR_FOREACH (start, &starts) {
            bool optional =
                part->optional || (part->kind == PART_SET && !part->branches.items[0].required);
            if (!part->branches.count)
                VECTOR_PUSH(&longer,
                            xasprintf("%s%s ", *start,
                                      part->kind == PART_KEYWORD ? part->name
                                                                 : sample(part->name, *start)));
            else if (optional && part->kind != PART_SET)
                VECTOR_PUSH(&longer, xstrdup(*start));
            VECTOR_FOREACH (branch, &part->branches) {
                lines_t one = {0};
                VECTOR_PUSH(&one, xstrdup(*start));
                one = expand(branch->first, one);
                VECTOR_FOREACH (line, &one)
                    VECTOR_PUSH(&longer, *line);
                free((void *)one.items);
            }
            free(*start);
        }
        free((void *)starts.items);
        starts = longer;
    }
    return starts;
}

/* The patterns allow these forms, and FRR refuses them too. */
static bool is_rightly_refused(const char *warning)
{
    static const char *const signs[] = {"its own routes",
                                        "not of that address family",
                                        "cannot delete an interface",
                                        "set community additive'",
                                        "say which group",
                                        "the number of this router's AS"};
    for (size_t i = 0; i < ARRAY_SIZE(signs); i++)
        if (strstr(warning, signs[i]))
            return true;
    return false;
}

static void check_line(const char *opening, const char *line)
{
    struct frr_config config = {DIALECT_QUAGGA, FRR_ALL_DAEMONS, grouter_modules()};
    frr_add_interface(&config, "eth0");
    frr_add_address(&config, "eth0", "10.0.0.1/24");
    char *text = xasprintf("%s\n%s\nend\n%s\nno %s\n", opening, line, opening, line);
    frr_read(&config, "f", FRR_ALL_DAEMONS, text, strlen(text));
    VECTOR_FOREACH (each, &config.lines)
        if (each->kind != FRR_COMMAND && !is_rightly_refused(each->text))
            CHECK_TEXT(each->text, line);
    free(text);
    frr_config_free(&config);
}

static void check_table(const char *opening, const struct statement *statements)
{
    struct grammars grammars = {0};
    size_t tried = 0;
    for (const struct statement *each = statements; each->pattern; each++) {
        lines_t lines = {0};
        VECTOR_PUSH(&lines, xstrdup(""));
        lines = expand(grammars_get(&grammars, each->pattern), lines);
        VECTOR_FOREACH (line, &lines) {
            if (each->kind == FRR_COMMAND) {
                check_line(opening, *line);
                tried++;
            }
            free(*line);
        }
        free((void *)lines.items);
    }
    CHECK(tried > 0);
    grammars_free(&grammars);
}

#define BGP "router bgp 1\nneighbor G peer-group\nneighbor 10.0.0.2 remote-as 5"

TEST(top)
{
    check_table("", frr_zebra);
    check_table("", frr_lists);
    check_table("", frr_routers);
    check_table("", frr_bgp_router);
}

TEST(interface)
{
    check_table("interface eth0", frr_interface);
    check_table("interface eth0", frr_igp_interface);
}

TEST(route_map)
{
    check_table("route-map M permit 10", frr_route_map);
}

TEST(interior_protocols)
{
    check_table("router rip", frr_rip);
    check_table("router ospf", frr_ospf);
    check_table("router isis 1", frr_isis);
}

TEST(bgp)
{
    check_table(BGP, frr_bgp);
    check_table(BGP, frr_bgp_family);
}
