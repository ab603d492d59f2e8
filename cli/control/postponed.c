#include "cli/control/postponed.h"

#include <string.h>
#include <strings.h>

#include "base/text/words.h"

/* The commands that append to a list in which order matters, and that may be refused. */
static const char *const lists[][2] = {
    {"filter", "add"}, {"queue", "add"}, {"arp", "add"}, {"nd", "add"}};

static unsigned list_bit(const char *text)
{
    struct words words;
    unsigned bit = 0;
    words_split(text, &words, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(lists) && words.count > 1; i++)
        if (!strcasecmp(words.items[0], lists[i][0]) && !strcasecmp(words.items[1], lists[i][1]))
            bit = 1U << i;
    words_free(&words);
    return bit;
}

void postponed_add(struct postponed *postponed, const char *text, size_t number,
                   const char *refusal)
{
    postponed->held_lists |= list_bit(text);
    VECTOR_PUSH(&postponed->next_round,
                (struct postponed_line){xstrdup(text), number, refusal ? xstrdup(refusal) : NULL});
}

bool postponed_holds_back(const struct postponed *postponed, const char *text)
{
    return postponed->held_lists && postponed->held_lists & list_bit(text);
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
