/* Taking the words of a command one by one, and saying what a wrong one was meant to be. */
#include <string.h>

#include "base/text/suggest.h"
#include "base/text/words.h"
#include "topologies/formats/kathara/network/private.h"

static bool step_if(struct reading *reading, bool matches)
{
    reading->next += matches;
    return matches;
}

bool take(struct reading *reading, const char *word)
{
    return step_if(reading, *reading->next && strcmp(*reading->next, word) == 0);
}

bool take_one_of(struct reading *reading, const char *choices)
{
    return step_if(reading, is_one_of(*reading->next, choices));
}

bool take_short(struct reading *reading, const char *word)
{
    const char *typed = *reading->next;
    return step_if(reading, typed && *typed && strncmp(typed, word, strlen(typed)) == 0);
}

bool take_word(struct reading *reading, const char *what, const char **word)
{
    *word = *reading->next;
    return step_if(reading, *word) || refuse(reading, "%s is missing at the end", what);
}

bool take_number(struct reading *reading, const char *what, int64_t max, int64_t *number)
{
    const char *word;
    return take_word(reading, what, &word) && number_parse(word, 0, max, number, &reading->error);
}

bool take_mac(struct reading *reading, struct mac *mac)
{
    const char *word;
    if (!take_word(reading, "a MAC address", &word))
        return false;
    return strchr(word, '-') ? refuse(reading, "write the MAC address '%.40s' with colons", word)
                             : mac_parse(word, mac, &reading->error);
}

bool take_device(struct reading *reading, struct device **device)
{
    const char *word;
    if (!take_word(reading, "an interface", &word))
        return false;
    /* The kernel takes eth0:1 for eth0. */
    struct word name = word_printf("%.*s", (int)MIN(strcspn(word, ":"), 40), word);
    *device = kernel_network_find(reading->network, name.text);
    if (*device)
        return (*device)->kind != DEVICE_FOREIGN || leave_unread(reading);

    struct suggestion suggestion = {.typed = name.text};
    VECTOR_FOREACH (each, &reading->network->devices)
        suggestion_offer(&suggestion, (*each)->name);
    /* A program above may have made it, such as a VPN's tun0. */
    if (*word != 'e' && reading->network->is_partly_unknown)
        return leave_unread(reading);
    return refuse(reading, "there is no interface '%.40s'%s", word,
                  suggestion_hint(&suggestion).text);
}

/* iproute2 fills up 10.1 with zeros, and reads 010 as octal. */
static bool parse_loose_ip4(const char *text, struct address *address)
{
    ip4_t value = 0;
    for (int shift = 24; shift >= 0 && *text >= '0' && *text <= '9'; shift -= 8) {
        char *end;
        unsigned long part = strtoul(text, &end, 0);
        if (part > 255 || (*end && *end != '.'))
            return false;
        value |= (ip4_t)part << shift;
        *address = address_from_ip4(value);
        if (!*end)
            return true;
        text = end + 1;
    }
    return false;
}

static bool parse_loose_prefix(const char *text, struct prefix *prefix)
{
    const char *slash = strchrnul(text, '/');
    struct word host = word_printf("%.*s", (int)MIN(slash - text, 60), text);
    struct address address, mask;
    if (!(strchr(host.text, ':') ? address_parse(host.text, &address, NULL)
                                 : parse_loose_ip4(host.text, &address)))
        return false;
    int64_t length = family_bits(address.family);
    uint8_t mask_length;
    if (strchr(slash, '.') && address.family == FAMILY_IP4 && parse_loose_ip4(slash + 1, &mask) &&
        netmask_to_length(address_to_ip4(mask), &mask_length, NULL))
        length = mask_length;
    else if (*slash && !number_parse(slash + 1, 0, length, &length, NULL))
        return false;
    *prefix = (struct prefix){address, (uint32_t)length};
    return true;
}

/* Without a doubled or trailing dot, and with dots for commas and / for \. */
static struct word mended_prefix(const char *text)
{
    struct word mended = {0};
    for (size_t length = 0; *text && length < sizeof mended.text - 1; text++) {
        char character = (char)(*text == ',' ? '.' : *text == '\\' ? '/' : *text);
        if (!strchr("./", character) || !strchr("./", text[1]))
            mended.text[length++] = character;
    }
    return mended;
}

bool take_prefix(struct reading *reading, struct prefix *prefix)
{
    const char *word;
    if (!take_word(reading, "an address", &word))
        return false;
    if (parse_loose_prefix(word, prefix))
        return !reading->family || reading->family == prefix->address.family ||
               refuse(reading, "'%s' is no IPv%d address", word,
                      reading->family == FAMILY_IP6 ? 6 : 4);
    struct word mended = mended_prefix(word);
    if (parse_loose_prefix(mended.text, prefix))
        return refuse(reading, "'%.70s' is no address; did you mean '%s'?", word, mended.text);
    if (prefix_parse(word, prefix, &reading->error))
        error_set(&reading->error, "'%.70s' is no address", word);
    return false;
}

bool take_address(struct reading *reading, struct address *address)
{
    struct prefix prefix;
    if (!take_prefix(reading, &prefix))
        return false;
    *address = prefix.address;
    return !strchr(reading->next[-1], '/') ||
           refuse(reading, "'%s' takes no length here; did you mean '%s'?", reading->next[-1],
                  ADDRESS_TEXT(*address));
}

bool refuse_word(struct reading *reading, const char *choices)
{
    if (!*reading->next)
        return refuse(reading, "the command is incomplete");
    struct suggestion suggestion = {.typed = *reading->next};
    struct words words;
    words_split(choices, &words, NULL);
    for (size_t i = 0; i < words.count; i++)
        suggestion_offer(&suggestion, words.items[i]);
    error_set(&reading->error, "%s does not know '%.70s' here%s", reading->command->words[0],
              *reading->next, suggestion_hint(&suggestion).text);
    words_free(&words);
    return false;
}

bool refuse_without(struct reading *reading, const char *word)
{
    struct text line = {0};
    for (char **each = reading->command->words; *each; each++)
        text_printf(&line, " %s%s%s", each == reading->next ? word : "",
                    each == reading->next ? " " : "", *each);
    error_set(&reading->error, "'%s' is missing; did you mean '%.300s'?", word, line.bytes + 1);
    text_free(&line);
    return false;
}
