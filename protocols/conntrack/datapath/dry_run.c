/*
 * In a dry run a new connection becomes memos, so that `why` finds it on the way back. A memo is
 * too short for an IPv6 tuple, so its key is a hash. Only IPv4 is translated and needs a tuple
 * stored.
 */
#include "packetcore/dry_run.h"

#include <inttypes.h>

#include "base/text/units.h"
#include "protocols/conntrack/state.h"

static struct word key_of(const char *kind, const struct tuple *tuple)
{
    return word_printf("%s-%016" PRIx64, kind, tuple_hash(tuple));
}

void tuple_remember(struct core *core, struct word key, const struct tuple *tuple)
{
    dry_run_remember(core, key,
                     word_printf("%s/%u/%s/%u", ADDRESS_TEXT(tuple->source), tuple->source_port,
                                 ADDRESS_TEXT(tuple->destination), tuple->destination_port));
}

static bool parse_endpoint(char **rest, struct address *address, uint16_t *port)
{
    const char *address_text = strsep(rest, "/"), *port_text = strsep(rest, "/");
    ip4_t ip;
    int64_t number;
    if (!port_text || !ip4_parse(address_text, &ip, NULL) ||
        !number_parse(port_text, 0, UINT16_MAX, &number, NULL))
        return false;
    *address = address_from_ip4(ip);
    *port = (uint16_t)number;
    return true;
}

bool tuple_recall(const struct core *core, struct word key, struct tuple *tuple)
{
    const char *value = dry_run_recall(core, key);
    struct word copy = word_printf("%s", value ? value : "");
    char *rest = copy.text;
    struct tuple recalled = *tuple;
    if (!parse_endpoint(&rest, &recalled.source, &recalled.source_port) ||
        !parse_endpoint(&rest, &recalled.destination, &recalled.destination_port))
        return false;
    *tuple = recalled;
    return true;
}

struct connection *conntrack_imagine(struct conntrack *conntrack, const struct tuple *original,
                                     const struct tuple *reply)
{
    struct core *core = conntrack->core;
    struct tuple pair = host_pair_of(reply);
    conntrack_set_sides(&conntrack->imagined, original, reply);
    dry_run_remember(core, key_of("hosts", &pair), word_printf("yes"));
    if (conntrack->imagined.translated)
        tuple_remember(core, key_of("reply", reply), original);
    else
        dry_run_remember(core, key_of("reply", reply), word_printf("plain"));
    return &conntrack->imagined;
}

/* Only answers are recalled. A request that is asked about again gets the same connection again. */
struct side *conntrack_recall(struct conntrack *conntrack, const struct tuple *tuple)
{
    if (!dry_run_recall(conntrack->core, key_of("reply", tuple)))
        return NULL;
    struct tuple original = tuple_reverse(tuple);
    tuple_recall(conntrack->core, key_of("reply", tuple), &original);
    conntrack_set_sides(&conntrack->imagined, &original, tuple);
    return &conntrack->imagined.sides[SIDE_REPLY];
}

bool conntrack_recall_hosts(const struct conntrack *conntrack, const struct tuple *pair)
{
    return conntrack->core->dry_run && dry_run_recall(conntrack->core, key_of("hosts", pair));
}
