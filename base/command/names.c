#include "base/command/names.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system/files.h"

struct list {
    const char *start, *end;
    bool mapped;
};

/* gtopo replaces the file and never rewrites it, so a mapping cannot lose its pages. */
static bool list_open(struct name_source source, struct list *list)
{
    if (source.list) {
        const char *start = text_string(source.list);
        *list = (struct list){start, start + source.list->length};
        return true;
    }
    char *path = source.folder ? path_join(source.folder, NAMES_FILE) : NULL;
    int fd = path ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    free(path);
    if (fd < 0)
        return false;
    struct stat status = {0};
    fstat(fd, &status);
    const char *start = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    if (start == MAP_FAILED)
        return false;
    *list = (struct list){start, start + status.st_size, true};
    return true;
}

static void list_close(const struct list *list)
{
    if (list->mapped)
        munmap((void *)list->start, (size_t)(list->end - list->start));
}

static const char *line_start(const struct list *list, const char *at)
{
    const char *newline = memrchr(list->start, '\n', (size_t)(at - list->start));
    return newline ? newline + 1 : list->start;
}

/* The next such character, or else the end of the list. */
static const char *seek(const struct list *list, const char *at, char character)
{
    const char *found = memchr(at, character, (size_t)(list->end - at));
    return found ? found : list->end;
}

static struct word word_at(const struct list *list, const char *at)
{
    return word_printf("%.*s", (int)(seek(list, at, ' ') - at), at);
}

/* A binary search. The caller frees the copy of the node's line; NULL if there is none. */
static char *find_line(const struct list *list, const char *name)
{
    for (const char *low = list->start, *high = list->end; low < high;) {
        const char *line = line_start(list, low + (high - low) / 2), *end = seek(list, line, '\n');
        int order = strcmp(name, word_at(list, line).text);
        if (order == 0)
            return xasprintf("%.*s", (int)(end - line), line);
        if (order < 0)
            high = line;
        else
            low = end + (end < list->end);
    }
    return NULL;
}

static char *lease_path(const char *folder, const char *key, const char *interface)
{
    return xasprintf("%s/" LEASES_FOLDER "/%s%s%s", folder, key, *interface ? ":" : "", interface);
}

static struct word read_lease(const char *folder, const char *key, const char *interface)
{
    struct word value = {0};
    char *path = folder ? lease_path(folder, key, interface) : NULL;
    if (path)
        (void)!readlink(path, value.text, sizeof value.text - 1);
    free(path);
    return value;
}

/* An empty value removes the link. */
static void write_lease(const char *folder, const char *key, const char *interface,
                        const char *value)
{
    char *path = lease_path(folder, key, interface);
    unlink(path);
    if (*value)
        (void)!symlink(value, path);
    free(path);
}

void names_note_lease(const char *folder, const char *node, const char *interface, ip4_t address)
{
    struct word old = read_lease(folder, node, interface);
    struct word new = address ? ip4_word(address) : (struct word){0};
    if (!folder || strcmp(old.text, new.text) == 0)
        return;
    if (old.text[0] && strcmp(read_lease(folder, old.text, "").text, node) == 0)
        write_lease(folder, old.text, "", "");
    write_lease(folder, node, interface, new.text);
    if (address)
        write_lease(folder, new.text, "", node);
}

/* `line` is taken apart. `interface` is empty for the node as a whole. */
static bool choose_address(const char *folder, char *line, const char *interface,
                           const struct name_query *query, struct address *chosen,
                           struct error *error)
{
    const char *name = strsep(&line, " ");
    bool found = false, leased = false;
    for (char *value; (value = strsep(&line, " ")) && strchr(value, '=');) {
        bool asked_for = strcmp(strsep(&value, "="), interface) == 0;
        struct word text =
            *value == '@' ? read_lease(folder, name, value + 1) : word_printf("%s", value);
        struct address address;
        leased |= asked_for && *value == '@';
        if (!address_parse(text.text, &address, NULL) ||
            (query->ip4_only && address.family != FAMILY_IP4))
            continue;
        bool preferred = !*interface && query->prefers && query->prefers(query->context, address);
        if (preferred || (asked_for && !found))
            *chosen = address;
        if (preferred)
            return true;
        found |= asked_for;
    }
    return found || fail(error, "%s has no %s%s%.20s", name, leased ? "DHCP lease" : "address",
                         *interface ? " on " : "", interface);
}

enum name_result names_find(struct name_source source, struct name_query query,
                            struct address *address, struct error *error)
{
    struct list list;
    if (!list_open(source, &list))
        return NAME_NO_LAB;
    char *name = xstrdup(query.word), *interface = name;
    char *line = find_line(&list, strsep(&interface, ":"));
    list_close(&list);
    enum name_result result = NAME_UNKNOWN;
    if (line && (!interface || *interface))
        result =
            choose_address(source.folder, line, interface ? interface : "", &query, address, error)
                ? NAME_FOUND
                : NAME_UNUSABLE;
    free(line);
    free(name);
    return result;
}

char *names_replace(struct name_source source, const char *text, const char *separators)
{
    struct text plain = {0};
    for (size_t length; *text; text += length) {
        length = MAX(strcspn(text, separators), 1);
        char *word = xasprintf("%.*s", (int)length, text);
        struct address address;
        bool is_name = isalpha((unsigned char)*word) &&
                       names_find(source, (struct name_query){word}, &address, NULL) == NAME_FOUND;
        text_append(&plain, is_name ? ADDRESS_TEXT(address) : word);
        free(word);
    }
    return text_take(&plain);
}

/* This is asked once for each hop of a path, so a scan will do. */
struct word names_owner(struct name_source source, struct address address)
{
    struct list list;
    struct word text = address_word(address), entry = word_printf("=%s ", text.text);
    if (!list_open(source, &list))
        return (struct word){0};
    const char *found =
        memmem(list.start, (size_t)(list.end - list.start), entry.text, strlen(entry.text));
    struct word owner =
        found ? word_at(&list, line_start(&list, found)) : read_lease(source.folder, text.text, "");
    /* A lease may have outlived its node. */
    char *line = find_line(&list, owner.text);
    bool is_listed = line != NULL;
    free(line);
    list_close(&list);
    return is_listed ? owner : (struct word){0};
}

char *names_describe(struct name_source source, struct address address)
{
    struct word owner = names_owner(source, address);
    return xasprintf(owner.text[0] ? "%s (%s)" : "%s%s", ADDRESS_TEXT(address), owner.text);
}

void names_each(struct name_source source, void (*visit)(void *context, const char *name),
                void *context)
{
    struct list list;
    if (!list_open(source, &list))
        return;
    for (const char *line = list.start; line < list.end; line += line < list.end) {
        visit(context, word_at(&list, line).text);
        line = seek(&list, line, '\n');
    }
    list_close(&list);
}
