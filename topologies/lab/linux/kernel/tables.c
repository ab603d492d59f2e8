#include "topologies/lab/linux/kernel/tables.h"

#include <stdio.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/netlink.h>

#include "base/text/json.h"
#include "base/text/words.h"
#include "cli/console/render.h"
#include "topologies/lab/linux/kernel/netlink.h"
#include "topologies/lab/linux/linux.h"

struct query {
    int fd;
    bool json, ip6;
    struct address destination, source;
    struct prefix within; /* of no family for all */
    const char *in, *route_source;
};

static struct prefix prefix_of(const json_t *route)
{
    struct prefix prefix = {0};
    prefix_parse(json_get_text(route, "prefix", ""), &prefix, NULL);
    return prefix;
}

static int by_prefix_then_metric(const void *a, const void *b)
{
    const json_t *first = *(json_t *const *)a, *second = *(json_t *const *)b;
    int order = prefix_compare(prefix_of(first), prefix_of(second));
    int64_t gap = json_get_integer(first, "metric") - json_get_integer(second, "metric");
    return order ? order : (gap > 0) - (gap < 0);
}

static json_t *show_routes(const struct query *query, struct error *error)
{
    json_t *all = netlink_routes(
               query->fd,
               query->ip6 || query->within.address.family == FAMILY_IP6 ? FAMILY_IP6 : FAMILY_IP4,
               error),
           *route;
    if (!all)
        return NULL;
    VECTOR(json_t *) sorted = {0};
    size_t i;
    json_array_foreach (all, i, route)
        if ((!query->within.address.family || prefix_covers(query->within, prefix_of(route))) &&
            (!query->route_source ||
             strcasecmp(query->route_source, json_get_text(route, "source", "")) == 0))
            VECTOR_PUSH(&sorted, route);
    if (sorted.count)
        qsort(sorted.items, sorted.count, sizeof(json_t *), by_prefix_then_metric);
    json_t *routes = json_array();
    VECTOR_FOREACH (each, &sorted) {
        json_object_set_new(*each, "index", json_count(json_array_size(routes)));
        json_array_append(routes, *each);
    }
    free(sorted.items);
    json_decref(all);
    return json_pack("{so}", "routes", routes);
}

/* The best route of each prefix, as rows of "PREFIX METRIC PATH". */
static json_t *show_table(const struct query *query, struct error *error)
{
    json_t *shown = show_routes(query, error), *route;
    if (!shown)
        return NULL;
    json_t *paths = json_array();
    struct text table = {0};
    const char *previous = "";
    size_t i;
    json_array_foreach (json_object_get(shown, "routes"), i, route) {
        if (strcmp(previous, json_get_text(route, "prefix", "")) == 0)
            continue;
        previous = json_get_text(route, "prefix", "");
        text_printf(&table, "%s%s %jd %zu", table.length ? ";" : "", previous,
                    (intmax_t)json_get_integer(route, "metric"), json_array_size(paths));
        json_array_append_new(paths, json_pack("{sOsO}", "source", json_object_get(route, "source"),
                                               "nexthops", json_object_get(route, "nexthops")));
    }
    json_t *reply = json_pack("{soss}", "paths", paths, "table", text_string(&table));
    text_free(&table);
    json_decref(shown);
    return reply;
}

static json_t *get_route(const struct query *query, struct error *error)
{
    if (query->destination.family)
        return netlink_route_to(query->fd, query->destination, query->source, query->in, error);
    error_set(error, "route get needs an address");
    return NULL;
}

static json_t *show_devices(const struct query *query, struct error *error)
{
    return netlink_devices(query->fd, error);
}

static const struct kernel_command {
    const char *first, *second, *usage;
    json_t *(*answer)(const struct query *query, struct error *error);
} commands[] = {
    {"route", "show", " [-6] [all] [connected|static] [-net NETWORK]", show_routes},
    {"route", "table", " [-6]", show_table},
    {"route", "get", " IP [-src SOURCE] [-in IF]", get_route},
    {"kernel", "show", "", show_devices},
};

static const struct kernel_command *find_command(const struct words *words)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands) && words->count >= 2; i++)
        if (strcasecmp(words->items[0], commands[i].first) == 0 &&
            strcasecmp(words->items[1], commands[i].second) == 0)
            return &commands[i];
    return NULL;
}

bool kernel_tables_take(const char *command)
{
    struct words words;
    bool taken = words_split(command, &words, NULL) && find_command(&words);
    words_free(&words);
    return taken;
}

/* Returns how many words it took, or 0 if the command has no use for them. */
static size_t read_option(const struct kernel_command *command, const char *word, const char *value,
                          struct query *query)
{
    if (strcasecmp(word, "-json") == 0)
        return query->json = true;
    if (strcmp(word, "-6") == 0 && command->answer != show_devices)
        return query->ip6 = true;
    if (command->answer == show_routes) {
        if (strcasecmp(word, "connected") == 0 || strcasecmp(word, "static") == 0)
            query->route_source = word;
        if (query->route_source == word || strcasecmp(word, "all") == 0)
            return 1;
        return strcasecmp(word, "-net") == 0 && prefix_parse(value, &query->within, NULL) ? 2 : 0;
    }
    if (command->answer != get_route)
        return 0;
    if (strcasecmp(word, "-in") == 0) {
        query->in = value;
        return *value ? 2 : 0;
    }
    if (strcasecmp(word, "-src") == 0)
        return address_parse(value, &query->source, NULL) ? 2 : 0;
    return address_parse(word, &query->destination, NULL);
}

static bool read_query(const struct words *words, struct query *query, struct error *error)
{
    const struct kernel_command *command = find_command(words);
    for (size_t i = 2, taken; i < words->count; i += taken) {
        const char *value = i + 1 < words->count ? words->items[i + 1] : "";
        taken = read_option(command, words->items[i], value, query);
        if (!taken)
            return fail(error, "on a linux node, the command is: %s %s%s", command->first,
                        command->second, command->usage);
    }
    return true;
}

static json_t *answer(const struct lab *lab, const struct topo_node *node, const char *line,
                      struct query *query, struct error *error)
{
    struct words words;
    json_t *reply = NULL;
    if (words_split(line, &words, error) && read_query(&words, query, error) &&
        (query->fd = linux_socket(lab, node, AF_NETLINK, SOCK_RAW, NETLINK_ROUTE, error)) >= 0) {
        reply = find_command(&words)->answer(query, error);
        close(query->fd);
    }
    words_free(&words);
    return reply;
}

json_t *kernel_tables_ask(const struct lab *lab, const struct topo_node *node, const char *command,
                          struct error *error)
{
    return answer(lab, node, command, &(struct query){0}, error);
}

/* One line for each next hop. */
static void render_routes(const json_t *routes, struct text *out)
{
    static const char *const columns[] = {"prefix",  "source",    "metric",
                                          "gateway", "interface", NULL};
    json_t *rows = json_array(), *route;
    size_t i;
    json_array_foreach (routes, i, route) {
        const json_t *hops = json_object_get(route, "nexthops");
        for (size_t j = 0; j < MAX(json_array_size(hops), 1); j++) {
            json_t *row = json_copy(route);
            json_object_update(row, json_array_get(hops, j));
            json_array_append_new(rows, row);
        }
    }
    render_table(rows, columns, out);
    json_decref(rows);
}

enum exit_status kernel_tables_run(const struct lab *lab, const struct topo_node *node,
                                   const char *command)
{
    struct error error;
    struct query query = {0};
    json_t *reply = answer(lab, node, command, &query, &error);
    bool refused = !reply;
    if (refused)
        reply = json_pack("{so}", "error", json_text(error.text));
    struct text text = {0};
    if (query.json) {
        text_append_json(&text, reply);
        text_append(&text, "\n");
    } else if (refused) {
        fprintf(stderr, "error: %s\n", error.text);
    } else if (json_object_get(reply, "routes")) {
        render_routes(json_object_get(reply, "routes"), &text);
    } else {
        render_reply(reply, &text);
    }
    render_print(&text);
    text_free(&text);
    json_decref(reply);
    return refused ? EXIT_REFUSED : EXIT_OK;
}
