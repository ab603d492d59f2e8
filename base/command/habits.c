#include "base/command/habits.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/text/words.h"

/* Another program's word, and ours. An empty `ours` asks for what is so anyway. */
struct spelling {
    const char *theirs, *ours;
    enum { FLAG, VALUE, SECONDS } takes;
};

static const struct spelling no_options[] = {{0}};

static const struct spelling ping_options[] = {
    {"-c", "-count", VALUE},
    {"-i", "-interval", SECONDS},
    {"-s", "-size", VALUE},
    {"-t", "-ttl", VALUE},
    {"-W", "-timeout", SECONDS},
    {"-I", "-src", VALUE},
    {"-Q", "-tos", VALUE},
    {"-M do", "-df", FLAG},
    {"-q", "-quiet", FLAG},
    {"-n", "", FLAG},
    {0},
};

static const struct spelling traceroute_options[] = {
    {"-m", "-max", VALUE},
    {"-I", "-icmp", FLAG},
    {"-s", "-src", VALUE},
    {"-p", "-port", VALUE},
    {"-w", "-timeout", SECONDS},
    {"-t", "-tos", VALUE},
    {0},
};

static const struct spelling tracert_options[] = {{"-d", "-n", FLAG}, {"-h", "-max", VALUE}, {0}};

static const struct spelling route_options[] = {
    {"default", "-net 0.0.0.0/0", FLAG},
    {"-host", "-net", VALUE},
    {"netmask", "-netmask", VALUE},
    {"gw", "-gw", VALUE},
    {"via", "-gw", VALUE},
    {"dev", "-dev", VALUE},
    {"metric", "-metric", VALUE},
    {0},
};

static const struct spelling interface_options[] = {{"mtu", "-mtu", VALUE}, {0}};

/*
 * In a pattern, a word may be cut off anywhere after its ^, and | parts alternatives. $ is any
 * word, and % one that looks like an interface. In the command, $N is word N of the line, counted
 * from 0. The first pattern that fits counts. Without `options` it must be the whole line.
 */
static const struct habit {
    const char *pattern, *command;
    const struct spelling *options;
} habits[] = {
    {"ping", "ping", ping_options},
    {"traceroute", "traceroute", traceroute_options},
    {"tracert", "traceroute", tracert_options},

    {"ifconfig % up|down", "ifconfig $2 $1"},
    {"ifconfig % mtu $", "ifconfig mod $1 -mtu $3"},
    {"ifconfig -a", "ifconfig show"},
    {"ifconfig %", "ifconfig show verbose $1"},
    {"ip a^ddress add|del $ dev $", "ifconfig addr $2 $5 $3"},
    {"ip a^ddress|l^ink", "ifconfig show"},
    {"ip a^ddress|l^ink s^how|l^ist", "ifconfig show"},
    {"ip a^ddress|l^ink s^how|l^ist dev $", "ifconfig show $4"},
    {"ip a^ddress|l^ink s^how|l^ist $", "ifconfig show $3"},
    {"ip l^ink set dev $ up|down", "ifconfig $5 $4"},
    {"ip l^ink set $ up|down", "ifconfig $4 $3"},
    {"ip l^ink set dev $", "ifconfig mod $4", interface_options},
    {"ip l^ink set $", "ifconfig mod $3", interface_options},

    {"ip r^oute", "route show"},
    {"ip r^oute s^how|l^ist", "route show"},
    {"ip -6 r^oute", "route show -6"},
    {"ip -6 r^oute s^how|l^ist", "route show -6"},
    {"ip r^oute g^et", "route get", no_options},
    {"ip r^oute a^dd default", "route add", route_options},
    {"ip r^oute a^dd $", "route add -net $3", route_options},
    {"ip r^oute d^elete default", "route del -net 0.0.0.0/0", route_options},
    {"ip r^oute d^elete $", "route del -net $3", route_options},
    {"route add default", "route add", route_options},
    {"route add|del", "route $1", route_options},
    {"route", "route show"},
    {"route -n", "route show"},
    {"netstat -r|-rn|-nr", "route show"},

    {"arp", "arp show"},
    {"arp -a|-n|-an", "arp show"},
    {"arp -d $", "arp del -ip $2"},
    {"arp -s $ $", "arp add -ip $2 -mac $3"},
    {"ip n^eighbour|neighbor", "arp show"},
    {"ip n^eighbour|neighbor s^how|l^ist", "arp show"},
};

static bool looks_like_interface(const char *word)
{
    return isalpha((unsigned char)word[0]) &&
           (strpbrk(word, "0123456789") || !strcmp(word, "lo") || !strcmp(word, "uplink"));
}

/* `form` is one alternative, of `length` characters. */
static bool fits_form(const char *form, size_t length, const char *word)
{
    if (*form == '$' || *form == '%')
        return *form == '$' || looks_like_interface(word);
    bool may_end = false;
    for (const char *at = form; at < form + length; at++) {
        if (*at == '^')
            may_end = true;
        else if (!*word)
            return may_end;
        else if (tolower((unsigned char)*word++) != *at)
            return false;
    }
    return !*word;
}

/* Returns how many words the pattern takes, or 0 if it does not fit. */
static size_t fit(const char *pattern, const struct words *words, size_t count)
{
    size_t taken = 0;
    for (bool fits = false; *pattern; pattern += *pattern != '\0') {
        size_t length = strcspn(pattern, "| ");
        fits |= taken < count && fits_form(pattern, length, words->items[taken]);
        pattern += length;
        if (*pattern == '|')
            continue;
        if (!fits)
            return 0;
        taken++;
        fits = false;
    }
    return taken;
}

struct translation {
    const char *line;
    struct words words;
    size_t count; /* of the words, without a final -json */
    struct text out;
};

/* As it was typed, with its quotes. */
static void copy_word(struct translation *translation, size_t index)
{
    struct span span = translation->words.spans[index];
    text_append_bytes(&translation->out, translation->line + span.start, span.end - span.start);
}

static bool is_plain_number(const char *word)
{
    return *word && !word[strspn(word, "0123456789.")];
}

/* Returns how many words it took, which is 0 if the word at `at` is not this spelling. */
static size_t respell(struct translation *translation, const struct spelling *spelling, size_t at)
{
    const char *word = translation->words.items[at];
    const char *next = at + 1 < translation->count ? translation->words.items[at + 1] : "";
    size_t length = strlen(spelling->theirs), taken = 1;
    const char *value = "";
    if (strcmp(word, spelling->theirs) == 0) {
        value = spelling->takes == FLAG ? "" : next;
        taken += *value != '\0';
    } else if (strcmp(word_printf("%s %s", word, next).text, spelling->theirs) == 0) {
        taken = 2;
    } else if (word[0] == '-' && spelling->takes != FLAG &&
               strncmp(word, spelling->theirs, length) == 0 && is_plain_number(word + length)) {
        value = word + length; /* as in -c3 */
    } else {
        return 0;
    }
    text_printf(&translation->out, "%s%s", spelling->ours, *value ? " " : "");
    if (*value)
        words_append_quoted(&translation->out, value);
    if (spelling->takes == SECONDS && is_plain_number(value))
        text_append(&translation->out, "s");
    return taken;
}

static void write_translation(struct translation *translation, const struct habit *habit, size_t at)
{
    for (const char *each = habit->command; *each; each++) {
        if (*each == '$')
            copy_word(translation, (size_t)(*++each - '0'));
        else
            text_append_bytes(&translation->out, each, 1);
    }
    while (at < translation->words.count) {
        size_t taken = 0;
        text_append(&translation->out, " ");
        for (const struct spelling *each = habit->options; each && each->theirs && !taken; each++)
            taken = respell(translation, each, at);
        if (!taken)
            copy_word(translation, at);
        at += MAX(taken, 1);
    }
}

char *habits_translate(const char *line)
{
    struct translation translation = {line};
    const struct words *words = &translation.words;
    if (words_split(line, &translation.words, NULL) && words->count)
        translation.count = words->count - !strcasecmp(words->items[words->count - 1], "-json");
    for (size_t i = 0; i < ARRAY_SIZE(habits) && !translation.out.length; i++) {
        size_t taken = fit(habits[i].pattern, words, translation.count);
        if (taken && (habits[i].options || taken == translation.count))
            write_translation(&translation, &habits[i], taken);
    }
    words_free(&translation.words);
    return translation.out.length ? text_take(&translation.out) : NULL;
}
