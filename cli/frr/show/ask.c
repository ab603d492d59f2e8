#include "cli/control/session.h"
#include "cli/frr/show/show.h"

struct answer {
    struct text text;
    struct error *error;
    bool refused;
};

static void collect(void *context, const char *text)
{
    text_append(&((struct answer *)context)->text, text);
}

static void note_end(void *context, enum outcome outcome, const char *error)
{
    struct answer *answer = context;
    answer->refused = outcome == OUTCOME_REFUSED;
    if (answer->refused)
        error_set(answer->error, "%s", error);
}

bool frr_ask(struct call *call, const char *format, ...)
{
    struct text command = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&command, format, arguments);
    va_end(arguments);
    text_append(&command, " -json");

    struct answer answer = {.error = &call->error};
    struct session *session =
        session_new(call->node, (struct session_peer){collect, note_end, .context = &answer}, "/");
    session_run(session, text_string(&command));
    session_free(session);
    json_t *reply = json_loads(text_string(&answer.text), 0, NULL);
    if (reply)
        json_object_update_new(call->reply, reply);
    text_free(&command);
    text_free(&answer.text);
    return !answer.refused;
}

struct word frr_field(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? word_printf("%.0f", json_number_value(value))
                                 : word_printf("%s", json_get_text(object, key, ""));
}

struct word frr_clock_word(double seconds)
{
    unsigned whole = (unsigned)seconds;
    return word_printf("%02u:%02u:%02u", whole / 3600, whole / 60 % 60, whole % 60);
}

void frr_filter_rows(struct call *call, const char *key,
                     bool (*keeps)(const struct call *call, const json_t *row))
{
    json_t *kept = json_array(), *row;
    FOREACH_ROW(row, call->reply, key)
    if (keeps(call, row))
        json_array_append(kept, row);
    reply_set(call, key, kept);
}
