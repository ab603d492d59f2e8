#include "base/command/settling.h"

#include <stdlib.h>

/* A router may wait for hundreds of neighbours, so only the first few are named. */
enum { WAITING_TEXT_MAX = 200 };

static struct protocol_progress *last(struct settling *settling)
{
    return &settling->protocols.items[settling->protocols.count - 1];
}

void settling_begin(struct settling *settling, const char *name, uint64_t changes)
{
    VECTOR_PUSH(&settling->protocols, (struct protocol_progress){name, changes});
}

void settling_wait(struct settling *settling, const char *format, ...)
{
    struct text *text = &last(settling)->waiting_for;
    if (text->length > WAITING_TEXT_MAX)
        return;
    if (text->length)
        text_append(text, ", ");
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(text, format, arguments);
    va_end(arguments);
    if (text->length > WAITING_TEXT_MAX)
        text_append(text, ", ...");
}

void settling_until(struct settling *settling, nanos_t until)
{
    last(settling)->until = MAX(last(settling)->until, until);
}

void settling_shortcut(struct settling *settling, const char *command, size_t neighbours_met)
{
    last(settling)->shortcut = command;
    last(settling)->neighbours_met = neighbours_met;
}

void settling_sessions(struct settling *settling, size_t established, size_t awaited)
{
    struct protocol_progress *protocol = last(settling);
    protocol->has_sessions = true;
    protocol->sessions = established;
    protocol->sessions_awaited = awaited;
}

void settling_oscillates(struct settling *settling, const char *prefix)
{
    last(settling)->oscillating = word_printf("%s", prefix);
}

void settling_database(struct settling *settling, uint64_t digest, size_t adjacencies)
{
    struct protocol_progress *protocol = last(settling);
    protocol->has_database = true;
    protocol->digest = digest;
    protocol->adjacencies = adjacencies;
}

void settling_metrics(struct settling *settling, size_t routes, uint64_t sum)
{
    last(settling)->routes = routes;
    last(settling)->metric_sum = sum;
}

void settling_free(struct settling *settling)
{
    VECTOR_FOREACH (protocol, &settling->protocols)
        text_free(&protocol->waiting_for);
    free(settling->protocols.items);
}
