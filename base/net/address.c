#include "base/net/address.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "base/net/bytes.h"

struct address address_load(enum family family, const uint8_t *bytes)
{
    struct address address = {.family = family};
    for (unsigned i = 0; i < family_bits(family) / 32; i++)
        address.words[i] = load_be32(bytes + 4 * i);
    return address;
}

void address_store(uint8_t *bytes, struct address address)
{
    for (unsigned i = 0; i < family_bits(address.family) / 32; i++)
        store_be32(bytes + 4 * i, address.words[i]);
}

/* Reads the first `length` characters of `string`. */
static bool ip6_parse(const char *string, size_t length, struct address *address,
                      struct error *error)
{
    char text[INET6_ADDRSTRLEN] = "";
    uint8_t bytes[ADDRESS_BYTES_MAX];

    if (length < sizeof text)
        memcpy(text, string, length);
    if (inet_pton(AF_INET6, text, bytes) != 1)
        return fail(error, "'%s' is not an IPv6 address such as 2001:db8::1", string);
    *address = address_load(FAMILY_IP6, bytes);
    return true;
}

static bool prefix6_parse(const char *string, struct prefix *prefix, struct error *error)
{
    const char *slash = strchrnul(string, '/');
    unsigned long length = family_bits(FAMILY_IP6);

    if (*slash) {
        size_t digits = strspn(slash + 1, "0123456789");
        length = strtoul(slash + 1, NULL, 10);
        if (!digits || slash[1 + digits] || length > family_bits(FAMILY_IP6))
            return fail(error, "'%s' is not a prefix: the length after '/' is from 0 to 128",
                        string);
    }
    if (!ip6_parse(string, (size_t)(slash - string), &prefix->address, error))
        return false;
    prefix->length = (uint32_t)length;
    return true;
}

bool address_parse(const char *string, struct address *address, struct error *error)
{
    if (strchr(string, ':')) {
        const char *slash = strchr(string, '/');
        if (slash)
            return fail(error, "'%s' is a prefix; give the address without '%s'", string, slash);
        return ip6_parse(string, strlen(string), address, error);
    }
    ip4_t ip4;
    if (!ip4_parse(string, &ip4, error))
        return false;
    *address = address_from_ip4(ip4);
    return true;
}

bool prefix_parse(const char *string, struct prefix *prefix, struct error *error)
{
    if (strchr(string, ':'))
        return prefix6_parse(string, prefix, error);
    struct prefix4 prefix4;
    if (!prefix4_parse(string, &prefix4, error))
        return false;
    *prefix = prefix_from_ip4(prefix4);
    return true;
}

struct word address_word(struct address address)
{
    if (address.family != FAMILY_IP6)
        return ip4_word(address_to_ip4(address));
    struct word word = {""};
    uint8_t bytes[ADDRESS_BYTES_MAX];
    address_store(bytes, address);
    inet_ntop(AF_INET6, bytes, word.text, sizeof word.text);
    return word;
}

struct word prefix_word(struct prefix prefix)
{
    if (prefix.address.family != FAMILY_IP6)
        return prefix4_word(prefix_to_ip4(prefix));
    return word_printf("%s/%u", ADDRESS_TEXT(prefix.address), prefix.length);
}

int address_compare(struct address a, struct address b)
{
    if (a.family != b.family)
        return a.family < b.family ? -1 : 1;
    for (unsigned i = 0; i < ADDRESS_WORDS; i++) {
        if (a.words[i] != b.words[i])
            return a.words[i] < b.words[i] ? -1 : 1;
    }
    return 0;
}

int prefix_compare(struct prefix a, struct prefix b)
{
    int order = address_compare(a.address, b.address);
    return order ? order : (int)a.length - (int)b.length;
}

bool prefix_contains(struct prefix prefix, struct address address)
{
    /* Most differ in the first word, which is all of an IPv4 address. */
    if ((prefix.address.words[0] ^ address.words[0]) & netmask(MIN(prefix.length, 32)))
        return false;
    struct prefix around = {address, prefix.length};
    return prefix_equal(prefix_network(prefix), prefix_network(around));
}
