#include "base/text/json.h"

json_t *json_packet_text(const void *bytes, size_t length)
{
    struct text escaped = {0};
    text_append_escaped(&escaped, bytes, length);
    json_t *string = json_stringn_nocheck(text_string(&escaped), escaped.length);
    text_free(&escaped);
    return string;
}

json_t *json_text(const char *string)
{
    return string ? json_packet_text(string, strlen(string)) : json_null();
}

json_t *json_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

json_t *json_ip4(ip4_t address)
{
    return json_string_nocheck(IP4_TEXT(address));
}

json_t *json_optional_ip4(ip4_t address)
{
    return address ? json_ip4(address) : json_null();
}

json_t *json_prefix4(struct prefix4 prefix)
{
    return json_string_nocheck(PREFIX4_TEXT(prefix));
}

json_t *json_address(struct address address)
{
    return address.family ? json_string(ADDRESS_TEXT(address)) : json_null();
}

json_t *json_prefix(struct prefix prefix)
{
    return json_string(PREFIX_TEXT(prefix));
}

json_t *json_mac(struct mac mac)
{
    return json_string_nocheck(MAC_TEXT(mac));
}

static double whole_microseconds(nanos_t time)
{
    nanos_t microseconds = time / MICROSECOND + (time % MICROSECOND >= MICROSECOND / 2);
    return (double)microseconds;
}

json_t *json_milliseconds(nanos_t time)
{
    return json_real(whole_microseconds(time) / 1e3);
}

json_t *json_seconds(nanos_t time)
{
    return json_real(whole_microseconds(time) / 1e6);
}

const char *json_get_text(const json_t *object, const char *key, const char *fallback)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : fallback;
}

bool json_text_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(json_get_text(object, key, ""), text) == 0;
}

int64_t json_get_integer(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

double json_get_real(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

bool json_get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static int append_piece(const char *piece, size_t length, void *text)
{
    text_append_bytes(text, piece, length);
    return 0;
}

void text_append_json(struct text *text, const json_t *value)
{
    /* Fifteen digits print 0.1 as 0.1, where the default seventeen show its binary error. */
    json_dump_callback(value, append_piece, text, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}
