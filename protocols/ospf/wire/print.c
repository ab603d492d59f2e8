#include "protocols/ospf/wire/print.h"

#include "protocols/ospf/wire/packet.h"

/* A line names this many entries of a list, and counts the rest. */
enum { ENTRIES_SHOWN = 8 };

static void print_hello(struct text *line, const struct ospf_hello *hello)
{
    text_printf(line, ", mask %s, hello %us, dead %us, priority %u", IP4_TEXT(hello->mask),
                hello->hello_seconds, hello->dead_seconds, hello->priority);
    if (!(hello->options & OPTION_E))
        text_append(line, hello->options & OPTION_N ? ", NSSA" : ", stub");
    if (hello->dr)
        text_printf(line, ", DR %s", IP4_TEXT(hello->dr));
    if (hello->bdr)
        text_printf(line, ", BDR %s", IP4_TEXT(hello->bdr));
}

static void print_description(struct text *line, const struct ospf_description *description)
{
    text_printf(line, ", MTU %u, sequence %u%s%s, %s", description->mtu, description->sequence,
                description->flags & DD_INIT ? ", init" : "",
                description->flags & DD_MORE ? ", more" : "",
                description->flags & DD_MASTER ? "master" : "slave");
}

static void print_name(struct text *line, struct lsa_header header)
{
    if (lsa_type_name(header.type))
        text_printf(line, ", %s", lsa_type_name(header.type));
    else
        text_printf(line, ", type %u", header.type);
    text_printf(line, " LSA %s of %s", IP4_TEXT(header.id), IP4_TEXT(header.router));
}

static void print_header(struct text *line, struct lsa_header header)
{
    print_name(line, header);
    text_printf(line, " sequence 0x%08x age %u", (uint32_t)header.sequence, header.age);
}

static void print_lsa(struct text *line, struct reader lsa)
{
    enum ospf_refusal refusal = lsa_check(lsa);
    struct lsa_header header = lsa_header_read(&lsa);
    print_header(line, header);
    if (refusal) {
        text_printf(line, " (%s)", ospf_refusal_name(refusal));
    } else if (header.type >= LSA_SUMMARY) {
        struct lsa_route route = lsa_route_read(&header, lsa);
        text_printf(line, " (%s metric %u)", PREFIX4_TEXT(route.prefix), route.metric);
    }
}

static void print_entry(struct text *line, struct ospf_packet *packet)
{
    struct reader lsa;
    if (packet->type == OSPF_HELLO) {
        ip4_t neighbour = read_u32(&packet->list);
        text_printf(line, ", hears %s", IP4_TEXT(neighbour));
    } else if (packet->type == OSPF_REQUEST) {
        print_name(line, ls_request_read(&packet->list));
    } else if (packet->type != OSPF_UPDATE) {
        print_header(line, lsa_header_read(&packet->list));
    } else if (lsa_split(&packet->list, &lsa)) {
        print_lsa(line, lsa);
    }
}

void ospf_print(void *context, struct printout *out, struct reader bytes)
{
    static const char *const names[] = {
        [OSPF_HELLO] = "hello",        [OSPF_DESCRIPTION] = "database description",
        [OSPF_REQUEST] = "LS request", [OSPF_UPDATE] = "LS update",
        [OSPF_ACK] = "LS ack",
    };
    (void)context;
    struct ospf_packet packet;
    enum ospf_refusal refusal = ospf_packet_decode(bytes, &packet);
    if (refusal) {
        text_printf(out->line, "OSPF, refused: %s", ospf_refusal_meaning(refusal));
        return;
    }
    text_printf(out->line, "OSPF %s from %s, area %s", names[packet.type], IP4_TEXT(packet.router),
                IP4_TEXT(packet.area));
    if (packet.type == OSPF_HELLO)
        print_hello(out->line, &packet.hello);
    else if (packet.type == OSPF_DESCRIPTION)
        print_description(out->line, &packet.description);

    struct text unseen = {0};
    unsigned count = 0;
    for (; packet.list.left; count++)
        print_entry(count < ENTRIES_SHOWN ? out->line : &unseen, &packet);
    if (count > ENTRIES_SHOWN)
        text_printf(out->line, ", and %u more", count - ENTRIES_SHOWN);
    text_free(&unseen);
}
