/* The routing messages of .lnx networks: whatever decodes is valid, and encodes to the same. */
#include "protocols/lnx/message.h"
#include "tests/fuzz/fuzz.h"

static void check_round_trip(const struct lnx_message *message)
{
    uint8_t bytes[LNX_MESSAGE_MAX];
    struct writer writer = writer_of(bytes, sizeof bytes);
    lnx_encode(&writer, message->command, message->entries, message->count);

    struct lnx_message again;
    if (writer.failed || !lnx_decode(reader_of(bytes, writer.length), &again, NULL) ||
        again.command != message->command || again.count != message->count)
        abort();
    for (unsigned i = 0; i < again.count; i++) {
        const struct dv_entry *entry = &message->entries[i];
        if (entry->metric > DV_INFINITY || entry->metric != again.entries[i].metric ||
            !prefix4_equal(prefix4_network(entry->prefix), again.entries[i].prefix))
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct lnx_message message;
    if (lnx_decode(reader_of(bytes, length), &message, NULL))
        check_round_trip(&message);

    struct text line = {0};
    lnx_print_routing(NULL, &(struct printout){.line = &line}, reader_of(bytes, length));
    lnx_print_test(NULL, &(struct printout){.line = &line}, reader_of(bytes, length));
    if (strpbrk(text_string(&line), "\033\r\n"))
        abort();
    text_free(&line);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    const struct dv_entry entries[] = {{{IP4(10, 0, 0, 0), 24}, 0}, {{0}, 16}};
    for (unsigned count = 0; count <= ARRAY_SIZE(entries); count++) {
        uint8_t bytes[LNX_MESSAGE_MAX];
        struct writer seed = writer_of(bytes, sizeof bytes);
        lnx_encode(&seed, count ? LNX_RESPONSE : LNX_REQUEST, entries, count);
        add(bytes, seed.length);
    }
}
