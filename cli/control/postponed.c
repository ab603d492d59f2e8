#include "cli/control/postponed.h"

#include <string.h>
#include <strings.h>

#include "base/text/words.h"

/* While a line of these first two words waits, so do the later ones that must not overtake it. */
static const struct list {
    const char *first, *second;
    bool holds_family; /* all lines of that first word */
    bool takes_id;     /* from the addresses that the node has at that moment */
} lists[] = {
    {"queue", "add"},
    {"arp", "add"},
    {"nd", "add"},
    {"filter", "add", true},
    {"isis", "enable", true, true},
    {"ospf", "enable", true, true},
    {"bgp", "enable", true, true},
};

struct membership {
    unsigned opens, belongs; /* bits, as in held_lists */
    bool takes_id;
};

static struct membership membership_of(const char *text)
{
    struct words words;
    struct membership membership = {0};
    words_split(text, &words, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(lists) && words.count > 1; i++) {
        if (strcasecmp(words.items[0], lists[i].first) != 0)
            continue;
        bool opens = strcasecmp(words.items[1], lists[i].second) == 0;
        membership.opens = opens ? 1U << i : 0;
        membership.belongs = opens || lists[i].holds_family ? 1U << i : 0;
        membership.takes_id = opens && lists[i].takes_id;
    }
    words_free(&words);
    return membership;
}

static bool is_about_interface(const char *text)
{
    return starts_with(text, "ifconfig ");
}

void postponed_add(struct postponed *postponed, const char *text, size_t number,
                   const char *refusal)
{
    postponed->held_lists |= membership_of(text).opens;
    postponed->interfaces_wait |= is_about_interface(text) && !postponed->round.count;
    VECTOR_PUSH(&postponed->next_round,
                (struct postponed_line){xstrdup(text), number, refusal ? xstrdup(refusal) : NULL});
}

bool postponed_holds_back(const struct postponed *postponed, const char *text, const char *rest)
{
    struct membership membership = membership_of(text);
    return postponed->held_lists & membership.belongs ||
           (membership.takes_id && (postponed->interfaces_wait || strstr(rest, "ifconfig add")));
}

static void free_lines(postponed_lines_t *lines)
{
    VECTOR_FOREACH (line, lines) {
        free(line->text);
        free(line->refusal);
    }
    free(lines->items);
}

/* Most lines that wait do so for an interface or an address. It takes `lines` apart. */
static postponed_lines_t interfaces_first(postponed_lines_t *lines)
{
    postponed_lines_t sorted = {0};
    for (int pass = 0; pass < 2; pass++)
        VECTOR_FOREACH (line, lines)
            if (is_about_interface(line->text) == (pass == 0))
                VECTOR_PUSH(&sorted, *line);
    free(lines->items);
    return sorted;
}

const struct postponed_line *postponed_take(struct postponed *postponed)
{
    if (postponed->taken == postponed->round.count) {
        size_t left = postponed->next_round.count;
        if (left == 0 || left == postponed->round.count)
            return NULL;
        free_lines(&postponed->round);
        *postponed = (struct postponed){.round = interfaces_first(&postponed->next_round)};
    }
    return &postponed->round.items[postponed->taken++];
}

const struct postponed_line *postponed_first_left(const struct postponed *postponed)
{
    return postponed->next_round.count ? postponed->next_round.items : NULL;
}

void postponed_free(struct postponed *postponed)
{
    free_lines(&postponed->round);
    free_lines(&postponed->next_round);
}
