/* BGP in words, for `trace`. It sees one segment, and knows nothing of the session. */
#include "packetcore/observe/printer.h"
#include "protocols/bgp/wire/update.h"

enum { MESSAGES_SHOWN = 4, PREFIXES_SHOWN = 4 };

static void print_open(struct text *line, struct reader body)
{
    struct bgp_open open;
    struct notification problem;
    if (bgp_read_open(body, &open, &problem))
        text_printf(line, "OPEN AS %u id %s hold %us", open.as, IP4_TEXT(open.identifier),
                    open.hold_time);
    else
        text_printf(line, "OPEN (%s)", bgp_error_word(problem.error).text);
}

static void print_prefixes(struct text *line, const char *verb, struct nlri nlri)
{
    struct prefix prefix;
    size_t count = 0;
    if (nlri.bytes.left)
        text_printf(line, " %s", verb);
    while (nlri_next(&nlri, &prefix))
        if (++count <= PREFIXES_SHOWN)
            text_printf(line, " %s", PREFIX_TEXT(prefix));
    if (count > PREFIXES_SHOWN)
        text_printf(line, " and %zu more", count - PREFIXES_SHOWN);
    if (count && nlri.next_hop.global.family)
        text_printf(line, " via %s", ADDRESS_TEXT(nlri.next_hop.global));
}

/* Only the two OPENs tell how wide AS numbers are. A trace has to guess, which no session does. */
static bool read_somehow(struct reader body, struct update *update, struct notification *problem)
{
    static const struct update_format guesses[] = {
        {true, true, true}, {true, true, false}, {false, true, true}, {false, true, false}};
    for (size_t i = 0; i < ARRAY_SIZE(guesses); i++)
        if (update_read(body, guesses[i], update, problem) && !update->malformed)
            return true;
    return update_read(body, guesses[1], update, problem);
}

static void print_number(struct text *line, const char *name, struct attribute number)
{
    if (number.value)
        text_printf(line, " %s %u", name, *(const uint32_t *)number.value);
}

static void print_update(struct text *line, struct reader body)
{
    struct update update;
    struct notification problem;
    text_append(line, "UPDATE");
    if (!read_somehow(body, &update, &problem)) {
        text_printf(line, " (%s)", bgp_error_word(problem.error).text);
        return;
    }
    for (unsigned place = 0; place < NLRI_PLACES; place++) {
        print_prefixes(line, "withdraw", update.withdrawn[place]);
        print_prefixes(line, "announce", update.announced[place]);
    }
    struct attribute path = update.attributes[ATTRIBUTE_BGP_AS_PATH];
    if (path.size) {
        text_append(line, " path ");
        as_path_write((struct as_path){path.value, path.size / sizeof(uint32_t)}, line);
    }
    print_number(line, "local-pref", update.attributes[ATTRIBUTE_BGP_LOCAL_PREF]);
    print_number(line, "med", update.attributes[ATTRIBUTE_BGP_MED]);
    if (update.malformed)
        text_printf(line, " (%s)", update.malformed);
}

static void print_message(struct text *line, struct bgp_message message)
{
    if (message.type == BGP_OPEN)
        print_open(line, message.body);
    else if (message.type == BGP_UPDATE)
        print_update(line, message.body);
    else if (message.type == BGP_NOTIFICATION)
        text_printf(line, "NOTIFICATION %s", bgp_error_word(read_u16(&message.body)).text);
    else
        text_append(line, message.type == BGP_KEEPALIVE ? "KEEPALIVE" : "ROUTE-REFRESH");
}

void bgp_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    struct bgp_message message;
    struct notification problem;
    size_t count = 0;
    text_append(out->line, "BGP");
    while (bgp_read_message(&bytes, &message, &problem) && message.type) {
        if (++count > MESSAGES_SHOWN)
            continue;
        text_append(out->line, count > 1 ? "; " : " ");
        print_message(out->line, message);
    }
    if (count > MESSAGES_SHOWN)
        text_printf(out->line, "; %zu more messages", count - MESSAGES_SHOWN);
    if (bytes.left)
        text_printf(out->line, "%s %zu bytes of a message", count ? ";" : "", bytes.left);
}
