#include "tests/unit/support/rigs/bgp_lab.h"

#include "base/text/json.h"
#include "grouter/modules.h"
#include "tests/unit/support/test.h"

struct node *bgp_router(struct simulation *sim, unsigned number, uint32_t as)
{
    struct node *node = simulation_node(sim, word_printf("r%u", number).text, grouter_modules());
    simulation_loopback(node, word_printf("10.255.0.%u/32", number).text);
    if (as)
        command_run(node, "bgp enable %u", as);
    return node;
}

static void add_neighbour(struct node *node, const char *address, struct node *other)
{
    command_run(node, "bgp neighbor %s remote-as %lld", address,
                (long long)json_get_integer(command_json(other, "bgp show"), "as"));
}

struct cable *bgp_join(struct simulation *sim, struct node *a, struct node *b)
{
    struct word left = word_printf("10.%s.%s.%s", a->name + 1, b->name + 1, a->name + 1);
    struct word right = word_printf("10.%s.%s.%s", a->name + 1, b->name + 1, b->name + 1);
    struct cable *cable = simulation_join(sim, a, word_printf("%s/24", left.text).text, b,
                                          word_printf("%s/24", right.text).text);
    add_neighbour(a, right.text, b);
    add_neighbour(b, left.text, a);
    return cable;
}

/* The text lasts as long as the reply that it is stored in. */
static const char *keep(const json_t *reply, struct text *text)
{
    json_object_set_new((json_t *)reply, "kept", json_string(text_string(text)));
    text_free(text);
    return json_get_text(reply, "kept", "");
}

static const char *member(const json_t *reply, const json_t *row, const char *key)
{
    const json_t *value = json_object_get(row, key);
    if (!value || json_is_string(value))
        return json_get_text(row, key, "");
    struct text text = {0};
    char *compact = json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY);
    text_append(&text, compact);
    free(compact);
    return keep(reply, &text);
}

const char *bgp_best(struct node *node, const char *prefix, const char *key)
{
    const json_t *reply = command_json(node, "bgp show routes %s", prefix);
    const json_t *first = json_array_get(json_object_get(reply, "routes"), 0);
    return json_get_flag(first, "best") ? member(reply, first, key) : "";
}

const char *bgp_neighbour(struct node *node, const char *address, const char *key)
{
    const json_t *reply = command_json(node, "bgp show neighbors %s", address);
    return member(reply, reply, key);
}

const char *bgp_losses(struct node *node, const char *prefix)
{
    const json_t *reply = command_json(node, "bgp show routes %s", prefix), *row;
    struct text text = {0};
    size_t i;
    json_array_foreach (json_object_get(reply, "routes"), i, row)
        text_printf(&text, "%s%s:%s", i ? " " : "", json_get_text(row, "next_hop", ""),
                    json_get_text(row, "lost_on", "best"));
    return keep(reply, &text);
}

struct speaker speaker_call(struct simulation *sim, struct node *from, const char *address)
{
    static const struct tcp_handlers handlers = {"test"};
    struct tcp_ends ends = {.remote_port = 179};
    REQUIRE(address_parse(address, &ends.remote, NULL));
    struct speaker speaker = {
        sim, tcp_connect(node_module(from, &tcp_module), ends, NULL, &handlers, NULL, NULL)};
    REQUIRE(speaker.connection);
    simulation_settle(sim);
    return speaker;
}

static void write_hex(struct writer *out, const char *hex)
{
    for (hex += strspn(hex, " "); *hex; hex += 2 + strspn(hex + 2, " "))
        write_u8(out, (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16));
}

static size_t hex_length(const char *hex)
{
    size_t digits = 0;
    for (; *hex; hex++)
        digits += *hex != ' ';
    return digits / 2;
}

void speaker_send_raw(struct speaker *speaker, const char *hex)
{
    uint8_t bytes[8192];
    struct writer out = writer_of(bytes, sizeof bytes);
    write_hex(&out, hex);
    tcp_write(speaker->connection, bytes, out.length);
    simulation_advance(speaker->sim, 100 * MILLISECOND);
}

void speaker_send(struct speaker *speaker, unsigned type, const char *hex)
{
    char *all = xasprintf("ffffffffffffffffffffffffffffffff %04zx %02x %s", 19 + hex_length(hex),
                          type, hex);
    speaker_send_raw(speaker, all);
    free(all);
}

void speaker_announce(struct speaker *speaker, const char *attributes, const char *prefixes)
{
    char *body = xasprintf("0000 %04zx %s %s", hex_length(attributes), attributes, prefixes);
    speaker_send(speaker, 2, body);
    free(body);
}

const char *speaker_hear(struct speaker *speaker)
{
    simulation_advance(speaker->sim, 100 * MILLISECOND);
    struct reader stream = tcp_peek(speaker->connection);
    size_t length = stream.left;
    text_clear(&speaker->heard);
    while (read_bytes(&stream, 16)) {
        struct reader message = read_part(&stream, read_u16(&stream) - 18U);
        text_printf(&speaker->heard, "%s%u:", speaker->heard.length ? " " : "", read_u8(&message));
        while (message.left)
            text_printf(&speaker->heard, "%02x", read_u8(&message));
    }
    tcp_consume(speaker->connection, length);
    return text_string(&speaker->heard);
}

void speaker_free(struct speaker *speaker)
{
    tcp_abort(speaker->connection);
    text_free(&speaker->heard);
    simulation_settle(speaker->sim);
}
