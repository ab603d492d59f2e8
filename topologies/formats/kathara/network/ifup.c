/* interfaces(5). As ifupdown does, each stanza is turned into commands of ip. */
#include <string.h>

#include "base/text/suggest.h"
#include "base/text/textfile.h"
#include "base/text/words.h"
#include "topologies/formats/kathara/network/network.h"

struct entry {
    unsigned line;
    char *key;
    const char *value; /* within the same allocation */
};

struct interfaces {
    const struct ifup *ifup;
    VECTOR(struct entry) entries;
    unsigned line; /* of the command that is being handed over */
    strings_t environment;
};

static void split_entries(struct interfaces *file)
{
    char *copy = xstrdup(file->ifup->text), *rest = copy;
    for (unsigned line = 1, joined = 0; rest; line += 1 + joined, joined = 0) {
        for (char *end; (end = strchr(rest, '\n')) && end > rest && end[-1] == '\\'; joined++)
            end[-1] = end[0] = ' ';
        char *text = textfile_trim(strsep(&rest, "\n"));
        if (!*text || *text == '#')
            continue;
        char *key = xstrdup(text), *value = key + strcspn(key, " \t");
        if (*value)
            *value++ = '\0';
        for (char *mark = key; (mark = strchr(mark, '_'));)
            *mark = '-';
        VECTOR_PUSH(&file->entries, (struct entry){line, key, value + strspn(value, " \t")});
    }
    free(copy);
}

static bool opens_stanza(const struct entry *entry)
{
    return is_one_of(entry->key, "iface auto mapping source source-directory rename ") ||
           starts_with(entry->key, "allow-");
}

static enum verdict hand_over(void *context, const struct shell_command *command)
{
    const struct interfaces *file = context;
    struct shell_command placed = *command;
    placed.line = file->line;
    return file->ifup->handle(file->ifup->context, &placed);
}

static PRINTF_LIKE(3) void run(struct interfaces *file, const struct entry *entry,
                               const char *format, ...)
{
    struct text script = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&script, format, arguments);
    va_end(arguments);
    file->line = entry->line;
    shell_read(&(struct shell_script){text_string(&script), &file->environment, hand_over, file,
                                      file->ifup->problems},
               NULL);
    text_free(&script);
}

/* The stanza's next option with one of these keys after `entry`, or NULL. */
static const struct entry *option(const struct interfaces *file, const struct entry *entry,
                                  const char *keys)
{
    while (++entry < file->entries.items + file->entries.count && !opens_stanza(entry))
        if (!keys || is_one_of(entry->key, keys))
            return entry;
    return NULL;
}

static void run_hooks(struct interfaces *file, const struct entry *stanza, const char *keys)
{
    for (const struct entry *hook = stanza; (hook = option(file, hook, keys));)
        run(file, hook, "%s", hook->value);
}

static void warn_of_unknown(const struct interfaces *file, const struct entry *stanza)
{
    static const char known[] = "address netmask gateway metric mtu hwaddress broadcast network "
                                "pre-up up post-up down pre-down post-down bridge-ports bridge-stp "
                                "vlan-raw-device ";
    struct words words;
    words_split(known, &words, NULL);
    for (const struct entry *entry = stanza; (entry = option(file, entry, NULL));) {
        struct suggestion suggestion = {.typed = entry->key};
        for (size_t i = 0; i < words.count; i++)
            suggestion_offer(&suggestion, words.items[i]);
        if (!is_one_of(entry->key, known))
            problem_warn(file->ifup->problems, entry->line, "skipped: '%.40s' is %s%s", entry->key,
                         suggestion.best ? "no option" : "not implemented",
                         suggestion_hint(&suggestion).text);
    }
    words_free(&words);
}

static void make_device(struct interfaces *file, const struct entry *stanza, const char *name)
{
    const struct entry *entry = option(file, stanza, "vlan-raw-device ");
    const char *dot = strchr(name, '.');
    if (dot)
        run(file, stanza, "ip link add link %.*s name $IFACE type vlan id %s", (int)(dot - name),
            name, dot + 1);
    else if (entry)
        run(file, entry, "ip link add link %s name $IFACE type vlan id %s", entry->value,
            name + strcspn(name, "0123456789"));
    if ((entry = option(file, stanza, "bridge-ports ")))
        run(file, entry, "brctl addbr $IFACE; [ '%s' = none ] || brctl addif $IFACE %s",
            entry->value, entry->value);
    if ((entry = option(file, stanza, "bridge-stp ")))
        run(file, entry, "brctl stp $IFACE %s", entry->value);
}

static void add_addresses(struct interfaces *file, const struct entry *stanza, bool is_ipv6)
{
    const struct entry *mask = option(file, stanza, "netmask "), *entry = stanza;
    while ((entry = option(file, entry, "address "))) {
        long first = strtol(entry->value, NULL, 10);
        const char *usual = is_ipv6 ? "128" : first < 128 ? "8" : first < 192 ? "16" : "24";
        bool has_length = strchr(entry->value, '/');
        run(file, entry, "ip address add %s%s%s dev $IFACE label $IFACE", entry->value,
            has_length ? "" : "/",
            has_length ? ""
            : mask     ? mask->value
                       : usual);
    }
    const struct entry *metric = option(file, stanza, "metric ");
    if ((entry = option(file, stanza, "gateway ")))
        run(file, entry, "ip route add default via %s metric %s dev $IFACE onlink", entry->value,
            metric ? metric->value : "0");
}

static void bring_up(struct interfaces *file, const struct entry *stanza, char **words,
                     bool is_first)
{
    const struct entry *entry;
    strings_free(&file->environment);
    VECTOR_PUSH(&file->environment, xasprintf("IFACE=%s", words[0]));
    warn_of_unknown(file, stanza);
    run_hooks(file, stanza, "pre-up ");
    if (is_first)
        make_device(file, stanza, words[0]);
    if ((entry = option(file, stanza, "hwaddress ")))
        run(file, entry, "ip link set dev $IFACE address %s",
            entry->value + (starts_with(entry->value, "ether ") ? 6 : 0));
    if ((entry = option(file, stanza, "mtu ")))
        run(file, entry, "ip link set dev $IFACE mtu %s", entry->value);
    run(file, stanza, "ip link set dev $IFACE up");
    if (strcmp(words[2], "static") == 0)
        add_addresses(file, stanza, strcmp(words[1], "inet6") == 0);
    else if (strcmp(words[2], "dhcp") == 0)
        run(file, stanza, "dhclient $IFACE");
    run_hooks(file, stanza, "up post-up ");
}

static void bring_up_named(struct interfaces *file, const char *name, unsigned line)
{
    bool found = false;
    VECTOR_FOREACH (entry, &file->entries) {
        struct words words;
        words_split(entry->value, &words, NULL);
        if (strcmp(entry->key, "iface") == 0 && words.count && !strcmp(words.items[0], name)) {
            if (words.count >= 3 && is_one_of(words.items[1], "inet inet6 ") &&
                is_one_of(words.items[2], "static manual loopback dhcp auto "))
                bring_up(file, entry, words.items, !found);
            else
                problem_warn(file->ifup->problems, entry->line,
                             "skipped: did you mean 'iface %.40s inet static'?", name);
            found = true;
        }
        words_free(&words);
    }
    if (!found && strcmp(name, "lo") != 0)
        problem_warn(file->ifup->problems, line, "there is no 'iface %.40s' in this file", name);
}

static bool is_listed(const strings_t *names, const char *name, size_t length)
{
    VECTOR_FOREACH (each, names)
        if (strlen(*each) == length && strncmp(*each, name, length) == 0)
            return true;
    return false;
}

static void bring_up_all(struct interfaces *file)
{
    strings_t done = {0};
    VECTOR_FOREACH (entry, &file->entries) {
        struct words names;
        words_split(entry->value, &names, NULL);
        bool is_auto = is_one_of(entry->key, "auto allow-auto allow-hotplug ");
        for (size_t i = 0; is_auto && i < names.count && done.count < TOPOLOGY_PORTS_MAX; i++)
            if (!is_listed(&done, names.items[i], strlen(names.items[i]))) {
                VECTOR_PUSH(&done, xstrdup(names.items[i]));
                bring_up_named(file, names.items[i], entry->line);
            }
        words_free(&names);
    }
    bool in_stanza = false;
    VECTOR_FOREACH (entry, &file->entries) {
        int length = (int)strcspn(entry->value, " \t");
        in_stanza = opens_stanza(entry) ? strcmp(entry->key, "iface") == 0 : in_stanza;
        if (strcmp(entry->key, "iface") == 0 && !is_listed(&done, entry->value, (size_t)length))
            problem_warn(file->ifup->problems, entry->line,
                         "only 'ifup' brings this up; did you mean to add 'auto %.*s'?", length,
                         entry->value);
        else if (!in_stanza && !opens_stanza(entry))
            problem_warn(file->ifup->problems, entry->line,
                         "skipped: '%.40s' stands in no 'iface' stanza", entry->key);
    }
    strings_free(&done);
}

void ifup_read(const struct ifup *ifup)
{
    struct interfaces file = {ifup};
    split_entries(&file);
    if (ifup->only)
        bring_up_named(&file, ifup->only, 0);
    else
        bring_up_all(&file);
    VECTOR_FOREACH (entry, &file.entries)
        free(entry->key);
    free(file.entries.items);
    strings_free(&file.environment);
}
