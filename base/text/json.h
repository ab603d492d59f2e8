/* The project's values as JSON, spelled the same way in every reply. */
#pragma once

#include <jansson.h>

#include "base/event/clock.h"
#include "base/net/address.h"

/* null for NULL. Control characters and broken UTF-8 are escaped. */
json_t *json_text(const char *string);
json_t *json_packet_text(const void *bytes, size_t length);
json_t *json_count(uint64_t count);
json_t *json_ip4(ip4_t address);
/* null for 0.0.0.0. */
json_t *json_optional_ip4(ip4_t address);
json_t *json_prefix4(struct prefix4 prefix);
/* null for no address. */
json_t *json_address(struct address address);
json_t *json_prefix(struct prefix prefix);
json_t *json_mac(struct mac mac);
/* Both are rounded to the microsecond. */
json_t *json_milliseconds(nanos_t time);
json_t *json_seconds(nanos_t time);

/* Reading a member of an object. One that is absent or of another type gives the fallback or 0. */
const char *json_get_text(const json_t *object, const char *key, const char *fallback);
int64_t json_get_integer(const json_t *object, const char *key);
double json_get_real(const json_t *object, const char *key);
bool json_get_flag(const json_t *object, const char *key);
/* Whether a member is this text. One that is absent counts as empty. */
bool json_text_is(const json_t *object, const char *key, const char *text);

/* Appends the value on one line, without a newline. */
void text_append_json(struct text *text, const json_t *value);
