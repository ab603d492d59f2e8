#include "topologies/lab/names.h"

#include <strings.h>

#include "base/command/habits.h"
#include "base/system/files.h"
#include "base/text/words.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/linux/probe.h"

static int compare_names(const void *left, const void *right)
{
    const struct topo_node *const *a = left, *const *b = right;
    return strcmp((*a)->name, (*b)->name);
}

/* On a linux node, the DHCP client runs on the bridge's port towards the kernel. */
static void write_entry(const char *key, const struct topo_end *end, struct text *out)
{
    if (end->leased)
        text_printf(out, "%s=@%s ", key,
                    end->node->kind == KIND_LINUX ? config_tap_name(end).text : end->interface);
    else if (end->address.address)
        text_printf(out, "%s=%s ", key, IP4_TEXT(end->address.address));
}

/* These come last, so a name means IPv4 if the node has both, or waits for a lease. */
static void write_ip6_entries(const struct topo_node *node, struct text *out)
{
    if (node->address6.family && !node_address_is_leased(node))
        text_printf(out, "=%s ", ADDRESS_TEXT(node->address6));
    if (node->loopback6.family)
        text_printf(out, "lo=%s ", ADDRESS_TEXT(node->loopback6));
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->address6.length)
            text_printf(out, "%s=%s ", (*end)->interface, ADDRESS_TEXT((*end)->address6.address));
}

static void write_node(const struct topo_node *node, struct text *out)
{
    text_printf(out, "%s ", node->name);
    if (node_address_is_leased(node))
        write_entry("", node->interfaces.items[0], out);
    else if (node->address)
        text_printf(out, "=%s ", IP4_TEXT(node->address));
    if (node->loopback)
        text_printf(out, "lo=%s ", IP4_TEXT(node->loopback));
    VECTOR_FOREACH (end, &node->interfaces)
        write_entry((*end)->interface, *end, out);
    write_ip6_entries(node, out);
    text_append(out, "\n");
}

void lab_list_names(const struct topology *topology, struct text *out)
{
    size_t count = topology->nodes.count;
    const struct topo_node **sorted =
        xmemdup(topology->nodes.items, count * sizeof(struct topo_node *));
    qsort(sorted, count, sizeof(struct topo_node *), compare_names);
    for (size_t i = 0; i < count; i++)
        write_node(sorted[i], out);
    free(sorted);
}

bool lab_publish_names(const struct lab *lab, struct error *error)
{
    struct text list = {0};
    lab_list_names(lab->topology, &list);
    char *path = path_join(lab->folder, NAMES_FILE),
         *leases = path_join(lab->folder, LEASES_FOLDER);
    bool published = folder_make_private(leases, error) &&
                     file_replace(path, text_string(&list), list.length, error);
    free(leases);
    free(path);
    text_free(&list);
    return published;
}

/* The target of a probe or of `route get`, and the value of an option that takes an address. */
static bool is_place_for_address(const struct words *words, size_t at)
{
    static const char *const before[] = {"ping", "traceroute", "get",    "-src", "-via",
                                         "-df",  "-icmp",      "-quiet", "-n"};
    bool is_probe =
        !strcasecmp(words->items[0], "ping") || !strcasecmp(words->items[0], "traceroute");
    if (at == 0 || (!is_probe && strcasecmp(words->items[0], "route") != 0))
        return false;
    const char *previous = words->items[at - 1];
    for (size_t i = 0; i < ARRAY_SIZE(before); i++)
        if (strcasecmp(previous, before[i]) == 0)
            return true;
    /* After an option's value, or a count such as -3. */
    return is_probe && (previous[0] != '-' || (previous[1] >= '0' && previous[1] <= '9'));
}

static char *replace_names(const struct lab *lab, const char *line, struct error *error)
{
    struct words words;
    struct text plain = {0};
    size_t copied = 0;
    enum name_result result = NAME_UNKNOWN;
    words_split(line, &words, NULL);
    for (size_t i = 0; i < words.count && result != NAME_UNUSABLE; i++) {
        struct address address;
        if (!is_place_for_address(&words, i) || address_parse(words.items[i], &address, NULL))
            continue;
        result = names_find(lab_names(lab), (struct name_query){words.items[i]}, &address, error);
        if (result != NAME_FOUND)
            continue;
        text_append_bytes(&plain, line + copied, words.spans[i].start - copied);
        text_append(&plain, ADDRESS_TEXT(address));
        copied = words.spans[i].end;
    }
    text_append(&plain, line + copied);
    words_free(&words);
    if (result != NAME_UNUSABLE)
        return text_take(&plain);
    text_free(&plain);
    return NULL;
}

char *lab_plain_command(const struct lab *lab, const struct topo_node *node, const char *command,
                        struct error *error)
{
    if (node->kind != KIND_LINUX)
        return xstrdup(command);
    char *translated = habits_translate(command), *plain = NULL;
    const char *line = translated ? translated : command;
    /* `ip` means the kernel, and must not end up at the bridge in front of it. */
    bool is_ip = strncasecmp(command, "ip ", 3) == 0;
    if (is_ip && (!strcmp(line, "ifconfig show") || !strcmp(line, "ifconfig show -json")))
        plain = xasprintf("kernel%s", line + strlen("ifconfig"));
    else if (is_ip && !probe_takes(node, line))
        error_set(error, "%s is a linux node; 'gtopo run %s ip ...' runs its own ip", node->name,
                  node->name);
    else
        plain = replace_names(lab, line, error);
    free(translated);
    return plain;
}

void lab_annotate(const struct lab *lab, const char *text, struct text *out)
{
    while (*text) {
        size_t length = MAX(strcspn(text, " ,;()"), 1);
        while (length > 1 && strchr(".:", text[length - 1]))
            length--;
        struct address address;
        if (address_parse(word_printf("%.*s", (int)length, text).text, &address, NULL) &&
            !starts_with(text + length, " (") && text[length] != ')') {
            struct word owner = names_owner(lab_names(lab), address);
            text_printf(out, owner.text[0] ? "%.*s (%s)" : "%.*s%s", (int)length, text, owner.text);
        } else {
            text_append_bytes(out, text, length);
        }
        text += length;
    }
}
