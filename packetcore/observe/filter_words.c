#include "packetcore/observe/filter_words.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

#include "base/text/text.h"

/* The time to compile grows with the square of an expression's length. */
enum { WORDS_MAX = 256, WORD_LENGTH_MAX = 60, NESTING_MAX = 64 };

#define HEX_DIGITS "0123456789abcdefABCDEF"

struct scanner {
    bool (*is_name)(void *context, const char *word);
    void *context;
    struct text checked;
    size_t words, depth;
    /*
     * For each open parenthesis, whether a name there would be a port or a protocol. A qualifier
     * carries over, as in `port 53 or http`, but not out of its parentheses.
     */
    bool names_allowed[NESTING_MAX + 1];
};

static bool is_one_of(const char *word, const char *list)
{
    return strstr(list, word_printf(" %s ", word).text) != NULL;
}

static bool is_colon_mac(const char *text)
{
    for (int group = 0; group < 6; group++) {
        size_t digits = strspn(text, HEX_DIGITS);
        if (digits < 1 || digits > 2 || text[digits] != (group < 5 ? ':' : '\0'))
            return false;
        text += digits + 1;
    }
    return true;
}

/* The length of the MAC or IPv6 address at `text`, or 0. Any other colon is as in ip[2:2]. */
static size_t address_length(const char *text)
{
    size_t length = strspn(text, HEX_DIGITS ":.");
    struct word word = word_printf("%.*s", (int)length, text);
    struct in6_addr address;
    return is_colon_mac(word.text) || inet_pton(AF_INET6, word.text, &address) == 1 ? length : 0;
}

/* The length of the word at `text` by libpcap's rules, or 0 at an operator or a space. */
static size_t word_length(const char *text)
{
    if (*text == '\\')
        return strcspn(text, " !()\n\t");
    size_t length = address_length(text);
    if (length || !isalnum((unsigned char)*text))
        return length;
    while (isalnum((unsigned char)text[length]) || (text[length] && strchr("-_.", text[length])))
        length++;
    while (strchr("-_", text[length - 1]))
        length--;
    return length;
}

/* libpcap reads `len-14` as one name. Returns the length of the operand before the minus, or 0. */
static size_t operand_length(const char *word, bool names_allowed)
{
    if (strncmp(word, "len-", 4) == 0)
        return 3;
    size_t digits = names_allowed ? 0 : strspn(word, "0123456789");
    return word[digits] == '-' ? digits : 0;
}

/* Returns how many characters it took, or 0 with the error set. */
static size_t take_word(struct scanner *scanner, const char *text, size_t length,
                        struct error *error)
{
    if (length > WORD_LENGTH_MAX || ++scanner->words > WORDS_MAX)
        return fail(error, "it is too long: the limit is %d words of %d characters", WORDS_MAX,
                    WORD_LENGTH_MAX);
    struct word word = word_printf("%.*s", (int)length, text);
    bool *allowed = &scanner->names_allowed[scanner->depth];
    if (*text == '\\' || scanner->is_name(scanner->context, word.text)) {
        size_t operand = operand_length(word.text, *allowed);
        if (!operand && !*allowed)
            return fail(error,
                        "'%s' is no keyword, number or address, and host names are never "
                        "looked up",
                        word.text);
        length = operand ? operand : length;
        *allowed = *allowed && !operand;
    } else if (!isdigit((unsigned char)*text) && !is_one_of(word.text, " and or not ")) {
        *allowed = is_one_of(word.text, " port portrange proto protochain llc ");
    }
    text_printf(&scanner->checked, " %.*s ", (int)length, text);
    return length;
}

static bool take_symbol(struct scanner *scanner, const char *symbol, struct error *error)
{
    if (*symbol == '(') {
        if (scanner->depth == NESTING_MAX)
            return fail(error, "parentheses are nested too deeply: the limit is %d", NESTING_MAX);
        scanner->names_allowed[scanner->depth + 1] = scanner->names_allowed[scanner->depth];
        scanner->depth++;
    } else if (*symbol == ')' && scanner->depth > 0) {
        scanner->depth--;
    }
    text_append_bytes(&scanner->checked, symbol, 1);
    return true;
}

char *filter_words_check(const char *expression, bool (*is_name)(void *context, const char *word),
                         void *context, struct error *error)
{
    struct scanner scanner = {is_name, context};
    for (size_t taken; *expression; expression += taken) {
        size_t length = word_length(expression);
        taken = length ? take_word(&scanner, expression, length, error)
                       : take_symbol(&scanner, expression, error);
        if (!taken) {
            text_free(&scanner.checked);
            return NULL;
        }
    }
    return text_take(&scanner.checked);
}
