/*
 * show running-config: the lines of `config show`, sorted into FRR's blocks. Each is put into FRR's
 * words and then matched like a line of a file. One that FRR has no words for stays as a comment.
 */
#include "base/text/words.h"
#include "cli/frr/match.h"
#include "cli/frr/show/show.h"

/* In the order of FRR's output. */
enum place {
    INTERFACES,
    ROUTES,
    RIP,
    BGP,
    BGP_FAMILIES,
    OSPF,
    ISIS,
    LISTS,
    ROUTE_MAPS,
    PLACE_COUNT
};

static const enum block blocks[PLACE_COUNT] = {BLOCK_INTERFACE, BLOCK_TOP,    BLOCK_RIP,
                                               BLOCK_BGP,       BLOCK_FAMILY, BLOCK_OSPF,
                                               BLOCK_ISIS,      BLOCK_TOP,    BLOCK_ROUTE_MAP};

struct section {
    enum place place;
    char *heading; /* empty for lines at the top */
    struct text lines;
};

struct listing {
    VECTOR(struct section) sections;
    struct grammars grammars;
    struct word router_bgp;

    /* The command being sorted in, without its `no`. */
    const char *command, *no;
    char **items;
    size_t count;
};

static struct section *section_of(struct listing *listing, enum place place, const char *heading)
{
    for (size_t i = listing->sections.count; i-- > 0;)
        if (listing->sections.items[i].place == place &&
            strcmp(listing->sections.items[i].heading, heading) == 0)
            return &listing->sections.items[i];
    VECTOR_PUSH(&listing->sections, (struct section){place, xstrdup(heading)});
    return &listing->sections.items[listing->sections.count - 1];
}

static bool frr_takes(struct listing *listing, enum block block, const char *line)
{
    char *copy = xstrdup(line);
    struct frr_words words;
    struct frr_match match;
    bool takes = frr_split(copy, &words) &&
                 frr_match_in(&listing->grammars, block, &words, &match, &(struct frr_survey){0}) &&
                 match.statement->kind != FRR_UNIMPLEMENTED;
    free(copy);
    return takes;
}

/* Adds `start` and the command's words from `first` on. Returns whether FRR takes that. */
static bool try_add(struct listing *listing, enum place place, const char *heading,
                    const char *start, size_t first)
{
    struct text line = {0};
    text_printf(&line, "%s%s", listing->no, start);
    for (size_t i = first; i < listing->count; i++)
        text_printf(&line, "%s%s", i > first || *start ? " " : "", listing->items[i]);
    bool takes = frr_takes(listing, blocks[place], text_string(&line));
    if (takes)
        text_printf(&section_of(listing, place, heading)->lines, "%s%s\n",
                    place == BGP_FAMILIES ? "  "
                    : *heading            ? " "
                                          : "",
                    text_string(&line));
    text_free(&line);
    return takes;
}

static void add(struct listing *listing, enum place place, const char *heading, const char *start,
                size_t first)
{
    if (!try_add(listing, place, heading, start, first))
        text_printf(&section_of(listing, place, heading)->lines, "%s! %s\n", *heading ? " " : "",
                    listing->command);
}

static const char *word_at(const struct listing *listing, size_t index)
{
    return index < listing->count ? listing->items[index] : "";
}

static bool word_is(const struct listing *listing, size_t index, const char *word)
{
    return strcmp(word_at(listing, index), word) == 0;
}

/* The word after an option, "" after the last, or NULL if the command lacks it. */
static const char *option(const struct listing *listing, const char *name)
{
    for (size_t i = 0; i < listing->count; i++)
        if (word_is(listing, i, name))
            return word_at(listing, i + 1);
    return NULL;
}

static const char *family_of(const char *address)
{
    return strchr(address, ':') ? "ipv6" : "ip";
}

static void add_under_interface(struct listing *listing, const char *name, const char *start,
                                size_t first)
{
    add(listing, INTERFACES, word_printf("interface %s", name).text, start, first);
}

static void add_ifconfig(struct listing *listing)
{
    bool further = word_is(listing, 1, "addr");
    const char *address = further ? word_at(listing, 4) : option(listing, "-addr");
    const char *name = word_at(listing, further ? 3 : 2);
    if (word_is(listing, 1, "down"))
        add_under_interface(listing, name, "shutdown", SIZE_MAX);
    if (!address)
        return;
    char *line = xasprintf("%s address %s%s", family_of(address), address,
                           strchr(address, '/')   ? ""
                           : strchr(address, ':') ? "/128"
                                                  : "/32");
    add_under_interface(listing, name, line, SIZE_MAX);
    free(line);
}

/* FRR does not list the kernel's routes. */
static void add_route(struct listing *listing)
{
    static const char *const options[][2] = {
        {"-net", ""}, {"-gw", ""}, {"-dev", ""}, {"-tag", "tag "}, {"-preference", ""}};
    if (option(listing, "-kernel") || !option(listing, "-net"))
        return;
    struct text line = {0};
    text_printf(&line, "%s route", family_of(option(listing, "-net")));
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        if (option(listing, options[i][0]))
            text_printf(&line, " %s%s", options[i][1], option(listing, options[i][0]));
        text_append(&line, i == 0 && option(listing, "-blackhole") ? " blackhole" : "");
    }
    text_append(&line, option(listing, "-onlink") ? " onlink" : "");
    add(listing, ROUTES, "", option(listing, "-metric") ? "?" : text_string(&line), SIZE_MAX);
    text_free(&line);
}

static void add_rip(struct listing *listing)
{
    const char *heading = "router rip";
    if (word_is(listing, 1, "enable") || strcmp(listing->command, "rip maximum-paths 1") == 0)
        section_of(listing, RIP, heading);
    else if (word_is(listing, 1, "default-route"))
        add(listing, RIP, heading, "default-information originate", SIZE_MAX);
    else if (word_is(listing, 3, "on"))
        add(listing, RIP, heading, "redistribute static", SIZE_MAX);
    else if (word_is(listing, 1, "interface") && word_is(listing, 2, "all"))
        add(listing, RIP, heading, "network 0.0.0.0/0", 3);
    else if (word_is(listing, 1, "interface"))
        add(listing, RIP, heading, "network", 2);
    else
        add(listing, RIP, heading, "", 1);
}

static void add_ospf(struct listing *listing)
{
    if (word_is(listing, 1, "enable"))
        section_of(listing, OSPF, "router ospf");
    else if (word_is(listing, 1, "interface"))
        add_under_interface(listing, word_at(listing, 2), "ip ospf", 3);
    else
        add(listing, OSPF, "router ospf", "", word_is(listing, 1, "router-id") ? 0 : 1);
}

static void add_bgp(struct listing *listing)
{
    if (word_is(listing, 1, "enable")) {
        listing->router_bgp = word_printf("router bgp %s", word_at(listing, 2));
        section_of(listing, BGP, listing->router_bgp.text);
        return;
    }
    bool has_family = word_is(listing, 1, "address-family");
    bool ipv6 = has_family ? word_is(listing, 2, "ipv6") : strchr(word_at(listing, 2), ':') != NULL;
    size_t first = !has_family ? 1 : word_is(listing, 3, "unicast") ? 4 : 3;
    const char *family = ipv6 ? " address-family ipv6 unicast" : " address-family ipv4 unicast";
    /* The next two are what FRR does unless it is told otherwise. */
    if (word_is(listing, first, "maximum-paths") && word_is(listing, listing->count - 1, "64"))
        return;
    if (option(listing, "ebgp-requires-policy") || option(listing, "import-check") ||
        (*listing->no && option(listing, "ipv6-unicast")))
        return;
    if (!try_add(listing, BGP_FAMILIES, family, "", first) &&
        !try_add(listing, BGP, listing->router_bgp.text, "", 0))
        add(listing, BGP, listing->router_bgp.text, "", 1);
}

/* FRR has lists for each family, where we say `any ipv4`, `any ipv6` or for both `any`. */
static void add_list(struct listing *listing)
{
    const char *last = word_at(listing, listing->count - 1);
    bool both = strcmp(last, "any") == 0;
    bool ipv6 = strcmp(last, "ipv6") == 0 || strchr(word_at(listing, 5), ':');
    listing->count -= word_is(listing, 5, "any") && !both;
    if (!ipv6)
        add(listing, LISTS, "", word_is(listing, 0, "prefix-list") ? "ip" : "", 0);
    if (ipv6 || both)
        add(listing, LISTS, "", "ipv6", 0);
}

static void add_route_map(struct listing *listing)
{
    char *heading = xasprintf("route-map %s %s %s", word_at(listing, 1), word_at(listing, 2),
                              word_at(listing, 3));
    section_of(listing, ROUTE_MAPS, heading);
    if (listing->count > 4)
        add(listing, ROUTE_MAPS, heading, "", 4);
    free(heading);
}

static void sort_in(struct listing *listing)
{
    if (word_is(listing, 0, "ifconfig"))
        add_ifconfig(listing);
    else if (word_is(listing, 0, "route"))
        add_route(listing);
    else if (word_is(listing, 0, "rip"))
        add_rip(listing);
    else if (word_is(listing, 0, "ospf"))
        add_ospf(listing);
    else if (word_is(listing, 0, "bgp"))
        add_bgp(listing);
    else if (word_is(listing, 0, "isis"))
        add(listing, ISIS, "router isis 1", "?", SIZE_MAX);
    else if (word_is(listing, 0, "prefix-list") || word_is(listing, 0, "access-list"))
        add_list(listing);
    else if (word_is(listing, 0, "as-path-list"))
        add(listing, LISTS, "", "bgp as-path access-list", 1);
    else if (word_is(listing, 0, "community-list"))
        add(listing, LISTS, "", "bgp", 0);
    else if (word_is(listing, 0, "route-map"))
        add_route_map(listing);
}

/* Where our default is not FRR's, the lack of a command needs a line. */
static void add_defaults(struct listing *listing, const json_t *reply)
{
    static const struct {
        enum place place;
        const char *command, *line;
    } defaults[] = {
        {BGP, "ebgp-requires-policy", " no bgp ebgp-requires-policy\n"},
        {BGP, "network import-check", " no bgp network import-check\n"},
        {BGP, "maximum-paths ibgp", " maximum-paths ibgp 1\n"},
        {RIP, "rip maximum-paths", " allow-ecmp\n"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(defaults); i++) {
        bool given = false;
        const json_t *command;
        FOREACH_ROW(command, reply, "commands")
        given |= strstr(json_string_value(command), defaults[i].command) != NULL;
        VECTOR_FOREACH (section, &listing->sections)
            if (!given && section->place == defaults[i].place)
                text_append(&section->lines, defaults[i].line);
    }
}

static void write_sections(struct listing *listing, struct text *out)
{
    for (enum place place = 0; place < PLACE_COUNT; place++) {
        VECTOR_FOREACH (section, &listing->sections) {
            if (section->place != place)
                continue;
            text_printf(out, "%s%s%s%s", section->heading, *section->heading ? "\n" : "",
                        text_string(&section->lines),
                        place == BGP_FAMILIES ? " exit-address-family\n!\n" : "!\n");
            free(section->heading);
            text_free(&section->lines);
        }
    }
}

bool frr_show_running_config(struct call *call)
{
    reply_set(call, "hostname", json_text(call->node->name));
    return frr_ask(call, "config show");
}

void frr_render_running_config(const json_t *reply, struct text *out)
{
    struct listing listing = {0};
    const json_t *command;
    FOREACH_ROW(command, reply, "commands")
    {
        struct words words;
        listing.command = json_string_value(command);
        words_split(listing.command, &words, NULL);
        size_t negated = words.count && strcmp(words.items[0], "no") == 0;
        listing.no = negated ? "no " : "";
        listing.items = words.items + negated;
        listing.count = words.count - negated;
        sort_in(&listing);
        words_free(&words);
    }
    add_defaults(&listing, reply);
    text_printf(out, "Current configuration:\n!\nhostname %s\n!\n",
                json_get_text(reply, "hostname", ""));
    write_sections(&listing, out);
    text_append(out, "end\n");
    free(listing.sections.items);
    grammars_free(&listing.grammars);
}
