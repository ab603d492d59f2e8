#include "cli/control/postponed.h"

#include <string.h>
#include <strings.h>

#include "base/text/words.h"

/*
 * Lines whose order has a meaning: those that append to a list and may be refused, and all those of
 * a protocol whose start waits.
 */
static const struct list {
    const char *first, *second;
    bool is_protocol;
} lists[] = {
    {"filter", "add"},        {"queue", "add"},         {"arp", "add"},          {"nd", "add"},
    {"isis", "enable", true}, {"ospf", "enable", true}, {"bgp", "enable", true},
};

struct membership {
    unsigned opens, belongs; /* bits, as in held_lists */
    bool starts_protocol;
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
        membership =
            (struct membership){opens ? 1U << i : 0, opens || lists[i].is_protocol ? 1U << i : 0,
                                opens && lists[i].is_protocol};
    }
    words_free(&words);
    return membership;
}

void postponed_add(struct postponed *postponed, const char *text, size_t number,
                   const char *refusal)
{
    postponed->held_lists |= membership_of(text).opens;
    VECTOR_PUSH(&postponed->next_round,
                (struct postponed_line){xstrdup(text), number, refusal ? xstrdup(refusal) : NULL});
}

bool postponed_holds_back(const struct postponed *postponed, const char *text, const char *rest)
{
    struct membership membership = membership_of(text);
    return postponed->held_lists & membership.belongs ||
           (membership.starts_protocol &&
            (strstr(rest, "ifconfig add lo") || strstr(rest, "ifconfig addr add lo")));
}

static void free_lines(postponed_lines_t *lines)
{
    VECTOR_FOREACH (line, lines) {
        free(line->text);
        free(line->refusal);
    }
    free(lines->items);
}

const struct postponed_line *postponed_take(struct postponed *postponed)
{
    if (postponed->taken == postponed->round.count) {
        size_t left = postponed->next_round.count;
        if (left == 0 || left == postponed->round.count)
            return NULL;
        free_lines(&postponed->round);
        *postponed = (struct postponed){.round = postponed->next_round};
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
