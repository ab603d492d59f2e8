#include "base/command/overlap.h"

#include <string.h>
#include <strings.h>

enum { SAMPLES_MAX = 256, SAMPLE_WORDS_MAX = 24 };

/* One way through a grammar: keywords and arguments. */
struct sample {
    const struct part *words[SAMPLE_WORDS_MAX];
    size_t count;
};

struct samples {
    VECTOR(struct sample) all;
};

static bool check_chain(const struct command *command, const struct part *part, struct error *error)
{
    for (; part; part = part->next) {
        if (part->kind == PART_ARGUMENT && !part->name[0])
            return fail(error, "it is empty, or a bracket or a bar is out of place");
        if (part->kind == PART_ARGUMENT && !argument_find(command, part->name))
            return fail(error, "the argument %.60s is not declared", part->name);
        VECTOR_FOREACH (branch, &part->branches)
            if (!check_chain(command, branch->first, error))
                return false;
    }
    return true;
}

bool command_check(struct grammars *grammars, const struct command *command, struct error *error)
{
    return check_chain(command, grammars_get(grammars, command->grammar), error);
}

static void extend(struct samples *samples, const struct part *chain);

/* Adds to `out` the samples of `start`, each continued by the chain. */
static void add_extended(struct samples *out, const struct samples *start, const struct part *chain)
{
    struct samples copy = {0};
    VECTOR_FOREACH (sample, &start->all)
        VECTOR_PUSH(&copy.all, *sample);
    extend(&copy, chain);
    VECTOR_FOREACH (sample, &copy.all)
        if (out->all.count < SAMPLES_MAX)
            VECTOR_PUSH(&out->all, *sample);
    free(copy.all.items);
}

static void extend_by_branches(struct samples *samples, const struct part *part)
{
    struct samples out = {0};
    VECTOR_FOREACH (branch, &part->branches)
        if (branch->required)
            extend(samples, branch->first);
    if (part->kind == PART_SET || part->optional)
        add_extended(&out, samples, NULL);
    VECTOR_FOREACH (branch, &part->branches)
        if (!branch->required)
            add_extended(&out, samples, branch->first);
    free(samples->all.items);
    *samples = out;
}

static void extend(struct samples *samples, const struct part *chain)
{
    for (; chain; chain = chain->next) {
        if (chain->kind == PART_CHOICE || chain->kind == PART_SET) {
            extend_by_branches(samples, chain);
            continue;
        }
        VECTOR_FOREACH (sample, &samples->all)
            if (sample->count < SAMPLE_WORDS_MAX)
                sample->words[sample->count++] = chain;
    }
}

static struct samples samples_of(const struct part *chain)
{
    struct samples samples = {0};
    VECTOR_PUSH(&samples.all, (struct sample){0});
    extend(&samples, chain);
    return samples;
}

static bool takes_keyword(const struct argument *taker, const char *keyword)
{
    for (const char *const *choice = taker->choices; choice && *choice; choice++)
        if (strcasecmp(*choice, keyword) == 0)
            return true;
    return (taker->type == ARG_WORD || taker->type == ARG_FILE) && keyword[0] != '-';
}

static bool takes_argument(const struct argument *taker, const struct argument *other)
{
    if (taker->type == ARG_WORD || taker->type == ARG_FILE)
        return other->type != ARG_TEXT;
    bool unbounded = !taker->min && !taker->max;
    return (taker->type == ARG_PREFIX && other->type == ARG_IP) ||
           (taker->type == other->type &&
            (unbounded || (taker->min <= other->min && taker->max >= other->max)));
}

static bool takes_sample(const struct command *taker, const struct sample *ours,
                         const struct command *other, const struct sample *theirs)
{
    for (size_t i = 0; i < ours->count && i < theirs->count; i++) {
        const struct part *our = ours->words[i], *their = theirs->words[i];
        if (our->kind == PART_KEYWORD) {
            if (their->kind != PART_KEYWORD || strcasecmp(our->name, their->name) != 0)
                return false;
            continue;
        }
        const struct argument *argument = argument_find(taker, our->name);
        if (argument->type == ARG_TEXT || argument->type == ARG_VERBATIM)
            return true;
        if (their->kind == PART_KEYWORD
                ? !takes_keyword(argument, their->name)
                : !takes_argument(argument, argument_find(other, their->name)))
            return false;
    }
    return ours->count == theirs->count;
}

enum coverage command_coverage(struct grammars *grammars, const struct command *taker,
                               const struct command *other)
{
    const struct part *our_chain = grammars_get(grammars, taker->grammar);
    const struct part *their_chain = grammars_get(grammars, other->grammar);
    bool unrelated = our_chain->kind == PART_KEYWORD && their_chain->kind == PART_KEYWORD &&
                     strcasecmp(our_chain->name, their_chain->name) != 0;
    if (unrelated || !check_chain(taker, our_chain, NULL) || !check_chain(other, their_chain, NULL))
        return COVERS_NONE;

    struct samples ours = samples_of(our_chain), theirs = samples_of(their_chain);
    size_t taken = 0;
    VECTOR_FOREACH (their, &theirs.all) {
        bool found = false;
        VECTOR_FOREACH (our, &ours.all)
            found = found || takes_sample(taker, our, other, their);
        taken += found;
    }
    free(ours.all.items);
    free(theirs.all.items);
    return taken == 0 ? COVERS_NONE : taken == theirs.all.count ? COVERS_ALL : COVERS_SOME;
}
