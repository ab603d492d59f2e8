#include "base/command/call.h"

#include "base/system/files.h"
#include "base/text/json.h"

const struct value *call_value(const struct call *call, const char *name)
{
    /* Most names that are asked for were not given, and two characters nearly always show it. */
    VECTOR_FOREACH (value, &call->values)
        if (value->name[0] == name[0] && (!name[0] || value->name[1] == name[1]) &&
            strcmp(value->name, name) == 0)
            return value;
    return NULL;
}

bool call_has(const struct call *call, const char *name)
{
    return call_value(call, name) != NULL;
}

const char *call_text(const struct call *call, const char *name, const char *fallback)
{
    const struct value *value = call_value(call, name);
    return value ? value->text : fallback;
}

int64_t call_number(const struct call *call, const char *name, int64_t fallback)
{
    const struct value *value = call_value(call, name);
    return value ? value->number : fallback;
}

double call_real(const struct call *call, const char *name, double fallback)
{
    const struct value *value = call_value(call, name);
    return value ? value->real : fallback;
}

ip4_t call_ip(const struct call *call, const char *name, ip4_t fallback)
{
    const struct value *value = call_value(call, name);
    return value ? value->ip : fallback;
}

struct address call_address(const struct call *call, const char *name)
{
    const struct value *value = call_value(call, name);
    return value ? value->any_ip : ADDRESS_NONE;
}

uint16_t call_zone(const struct call *call, const char *name)
{
    const struct value *value = call_value(call, name);
    return value ? value->zone : 0;
}

struct prefix call_prefix(const struct call *call, const char *name)
{
    const struct value *value = call_value(call, name);
    return value ? value->any_prefix : (struct prefix){ADDRESS_NONE, 0};
}

struct iface *call_iface(const struct call *call, const char *name)
{
    const struct value *value = call_value(call, name);
    return value ? value->iface : NULL;
}

char *call_path(struct call *call, const char *name, enum file_use use)
{
    char *path = path_join(call->folder, call_text(call, name, ""));
    if (confinement_allows_file(call->confinement, path, use, &call->error))
        return path;
    free(path);
    return NULL;
}

void reply_set(struct call *call, const char *key, json_t *value)
{
    if (!call->reply)
        call->reply = json_object();
    json_object_set_new(call->reply, key, value);
}

json_t *reply_array(struct call *call, const char *key)
{
    json_t *array = json_array();
    reply_set(call, key, array);
    return array;
}

void reply_negative(struct call *call, const char *format, ...)
{
    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    reply_set(call, "error", json_text(text_string(&text)));
    text_free(&text);
}

void call_continue(struct call *call, const struct call_hooks *hooks, void *state)
{
    call->hooks = hooks;
    call->state = state;
}

void call_finish(struct call *call)
{
    call->channel->finish(call);
}

void call_progress(struct call *call, const char *format, ...)
{
    if (call->json)
        return;

    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    call->channel->print(call, text_string(&text));
    text_free(&text);
}

void call_emit(struct call *call, json_t *item)
{
    call->channel->emit(call, item);
    json_decref(item);
}

bool call_congested(const struct call *call)
{
    return call->channel->congested(call);
}
