#include "base/text/units.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct unit {
    const char *name;
    int64_t size;
};

/* Each table lists the spellings that we write first, largest first, and ends with {0}. */
static const struct unit time_units[] = {
    {"s", SECOND},       {"ms", MILLISECOND},   {"us", MICROSECOND},   {"ns", 1},
    {"sec", SECOND},     {"msec", MILLISECOND}, {"usec", MICROSECOND}, {"µs", MICROSECOND},
    {"μs", MICROSECOND}, {"min", 60 * SECOND},  {"h", 3600 * SECOND},  {0}};
static const struct unit bit_units[] = {{"gbit", 1000000000},
                                        {"mbit", 1000000},
                                        {"kbit", 1000},
                                        {"bit", 1},
                                        {"gbps", 1000000000},
                                        {"mbps", 1000000},
                                        {"kbps", 1000},
                                        {"bps", 1},
                                        {"gb/s", 1000000000},
                                        {"mb/s", 1000000},
                                        {"kb/s", 1000},
                                        {"b/s", 1},
                                        {"gbit/s", 1000000000},
                                        {"mbit/s", 1000000},
                                        {"kbit/s", 1000},
                                        {"bit/s", 1},
                                        {0}};
static const struct unit packet_units[] = {{"mpps", 1000000}, {"kpps", 1000}, {"pps", 1}, {0}};

/* Large enough for any use, and small enough that adding a few cannot overflow. */
#define QUANTITY_MAX 1e18
#define RATE_MAX 1e13

static const struct unit *find_unit(const struct unit *units, const char *name)
{
    for (; units->name; units++)
        if (strcasecmp(units->name, name) == 0)
            return units;
    return NULL;
}

/* Reads a plain decimal, whatever the locale, and returns what follows it and any spaces. */
static const char *read_decimal(const char *string, double *value)
{
    double digits = 0, scale = 1;
    unsigned count = 0;
    bool in_fraction = false;

    for (; isdigit((unsigned char)*string) || (*string == '.' && !in_fraction); string++) {
        if (*string == '.') {
            in_fraction = true;
            continue;
        }
        digits = digits * 10 + (*string - '0');
        scale *= in_fraction ? 10 : 1;
        count++;
    }
    *value = digits / scale;
    return count > 0 && count <= 40 ? string + strspn(string, " \t") : NULL;
}

bool number_parse(const char *string, int64_t min, int64_t max, int64_t *number,
                  struct error *error)
{
    char *end;
    errno = 0;
    int64_t value = strtoll(string, &end, strncasecmp(string, "0x", 2) == 0 ? 16 : 10);

    if (end == string || *end || isspace((unsigned char)*string))
        return fail(error, "'%s' is not a whole number", string);
    if (errno || value < min || value > max)
        return fail(error, "%s is out of range: give a number from %" PRId64 " to %" PRId64, string,
                    min, max);
    *number = value;
    return true;
}

bool real_parse(const char *string, double *real, struct error *error)
{
    double value;
    const char *rest = read_decimal(string, &value);
    if (!rest || *rest)
        return fail(error, "'%s' is not a number such as 0.25", string);
    *real = value;
    return true;
}

static int64_t round_to_whole(double value)
{
    int64_t whole = (int64_t)value;
    return whole + (value - (double)whole >= 0.5);
}

bool duration_parse(const char *string, nanos_t *duration, struct error *error)
{
    double value;
    const char *rest = read_decimal(string, &value);
    if (rest && !*rest && value != 0)
        return fail(error, "'%s' needs a unit, as in %sms or %ss", string, string, string);

    const struct unit *unit = rest ? find_unit(time_units, *rest ? rest : "s") : NULL;
    if (!unit)
        return fail(error, "'%s' is not a time such as 250us, 10ms or 2s", string);
    if (value * (double)unit->size > QUANTITY_MAX)
        return fail(error, "%s is too long a time", string);
    *duration = round_to_whole(value * (double)unit->size);
    return true;
}

bool rate_parse(const char *string, struct rate *rate, struct error *error)
{
    double value;
    const char *rest = read_decimal(strcasecmp(string, "none") == 0 ? "0" : string, &value);
    if (rest && !*rest && value != 0)
        return fail(error, "'%s' needs a unit, as in %smbit or %spps", string, string, string);

    const struct unit *packets = rest ? find_unit(packet_units, rest) : NULL;
    const struct unit *unit =
        packets || !rest ? packets : find_unit(bit_units, *rest ? rest : "bit");
    if (!unit)
        return fail(error, "'%s' is not a rate such as 10mbit, 1.5gbit or 500pps", string);
    value *= (double)unit->size;
    if (value > RATE_MAX || (value > 0 && value < 1))
        return fail(error, "%s is out of range: give from 1 to 10^13 a second, or 0 for no limit",
                    string);
    *rate = (struct rate){(uint64_t)round_to_whole(value), packets && value > 0};
    return true;
}

bool percent_parse(const char *string, double *fraction, struct error *error)
{
    double value;
    const char *rest = read_decimal(string, &value);
    if (rest && !*rest && value != 0)
        return fail(error, "'%s' needs a percent sign, as in %s%%", string, string);
    if (!rest || (*rest && strcmp(rest, "%") != 0) || value > 100)
        return fail(error, "'%s' is not a percentage from 0%% to 100%%", string);
    *fraction = value / 100;
    return true;
}

bool is_unit(const char *word)
{
    return strcmp(word, "%") == 0 || find_unit(time_units, word) || find_unit(bit_units, word) ||
           find_unit(packet_units, word);
}

/* In the largest unit that gives a whole number. */
static struct word quantity_word(int64_t quantity, const struct unit *unit)
{
    while (quantity % unit->size)
        unit++;
    return word_printf("%" PRId64 "%s", quantity / unit->size, unit->name);
}

struct word duration_word(nanos_t duration)
{
    return quantity_word(duration, time_units);
}

struct word rate_word(struct rate rate)
{
    if (!rate.per_second)
        return word_printf("none");
    return quantity_word((int64_t)rate.per_second, rate.in_packets ? packet_units : bit_units);
}

struct word percent_word(double fraction)
{
    struct word digits = word_printf("%.12f", fraction * 100);
    int length = (int)strlen(digits.text);
    while (digits.text[length - 1] == '0')
        length--;
    return word_printf("%.*s%%", digits.text[length - 1] == '.' ? length - 1 : length, digits.text);
}
