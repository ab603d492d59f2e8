/* show ip rip. */
#include <ctype.h>

#include "cli/frr/show/show.h"

static bool ask_about_rip(struct call *call)
{
    return frr_ask(call, "rip show") &&
           (json_get_flag(call->reply, "enabled") || fail(&call->error, "RIP is not running"));
}

bool frr_show_rip(struct call *call)
{
    return ask_about_rip(call) && frr_ask(call, "rip show database");
}

static struct word code_of(const json_t *row)
{
    const char *source = json_get_text(row, "source", "");
    if (strcmp(source, "rip") == 0)
        return word_printf("R(n)");
    if (strcmp(source, "network") == 0)
        return word_printf("C(i)");
    if (strcmp(source, "route") == 0)
        return word_printf("R(%c)", json_text_is(row, "prefix", "0.0.0.0/0") ? 'd' : 's');
    return word_printf("%c(r)", toupper(*source));
}

void frr_render_rip(const json_t *reply, struct text *out)
{
    text_append(out, "Codes: R - RIP, C - connected, S - Static, O - OSPF, B - BGP\n"
                     "Sub-codes:\n"
                     "      (n) - normal, (s) - static, (d) - default, (r) - redistribute,\n"
                     "      (i) - interface\n\n"
                     "     Network            Next Hop         Metric From            Tag Time\n");
    const json_t *row;
    FOREACH_ROW(row, reply, "routes")
    {
        if (json_text_is(row, "state", "spare"))
            continue;
        text_printf(out, "%s %-18s %-20s %2s %-15s %3s", code_of(row).text, FIELD(row, "prefix"),
                    json_get_text(row, "gateway", "0.0.0.0"), FIELD(row, "metric"),
                    json_get_text(row, "gateway", "self"), FIELD(row, "tag"));
        unsigned left = (unsigned)json_get_real(row, "seconds_left");
        if (!json_text_is(row, "state", "local"))
            text_printf(out, " %02u:%02u", left / 60, left % 60);
        text_append(out, "\n");
    }
}

bool frr_show_rip_status(struct call *call)
{
    return ask_about_rip(call) && frr_ask(call, "rip show neighbors");
}

void frr_render_rip_status(const json_t *reply, struct text *out)
{
    text_printf(out,
                "Routing Protocol is \"rip\"\n  Sending updates every %g seconds\n"
                "  Timeout after %g seconds, garbage collect after %g seconds\n"
                "  Default version control: send version 2, receive version 2\n"
                "    Interface        Send  Recv   State\n",
                json_get_real(reply, "update_ms") / 1000, json_get_real(reply, "timeout_ms") / 1000,
                json_get_real(reply, "garbage_ms") / 1000);
    const json_t *row;
    FOREACH_ROW(row, reply, "interfaces")
    text_printf(out, "    %-16s %-5s %-6s %s\n", FIELD(row, "name"),
                json_text_is(row, "mode", "active") ? "2" : "-",
                json_text_is(row, "mode", "passive") ? "-" : "2", FIELD(row, "state"));
    text_append(out, "  Routing Information Sources:\n    Gateway          Routes  Last Update\n");
    FOREACH_ROW(row, reply, "neighbors")
    {
        double age = json_get_real(reply, "timeout_ms") / 1000 - json_get_real(row, "seconds_left");
        text_printf(out, "    %-16s %6s  %s\n", FIELD(row, "address"), FIELD(row, "routes"),
                    frr_clock_word(MAX(age, 0)).text);
    }
}
