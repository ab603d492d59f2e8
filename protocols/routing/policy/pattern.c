/*
 * Regular expressions over AS paths and communities: POSIX's extended ones, in which _ stands for
 * anything that can border on a number. The C library can be made to take minutes or gigabytes,
 * so a pattern is measured before it is compiled.
 */
#include <ctype.h>

#include "protocols/routing/policy/private.h"

#define BORDER "(^|[,{}() ]|$)"
#define TOO_INVOLVED "is too involved; split it over several entries"

enum { PATTERN_LENGTH_MAX = 1000, NESTING_MAX = 16, SIZE_MAX_WRITTEN_OUT = 2000, RUN_MAX = 6 };

/*
 * What a part of a pattern costs. The library writes out each repetition, and copies its work for
 * every combination of anchors that it can pass without reading a character.
 */
struct cost {
    size_t size;
    bool may_be_empty;
    size_t opening, closing; /* anchors that can be passed before its first and after its last */
    size_t longest_run;
};

static const struct cost nothing = {.may_be_empty = true};

static struct cost in_sequence(struct cost a, struct cost b)
{
    return (struct cost){
        .size = a.size + b.size,
        .may_be_empty = a.may_be_empty && b.may_be_empty,
        .opening = a.opening + (a.may_be_empty ? b.opening : 0),
        .closing = b.closing + (b.may_be_empty ? a.closing : 0),
        .longest_run = MAX(MAX(a.longest_run, b.longest_run), a.closing + b.opening),
    };
}

static struct cost either(struct cost a, struct cost b)
{
    return (struct cost){a.size + b.size + 1, a.may_be_empty || b.may_be_empty,
                         MAX(a.opening, b.opening), MAX(a.closing, b.closing),
                         MAX(a.longest_run, b.longest_run)};
}

static bool is_affordable(struct cost cost)
{
    return cost.size <= SIZE_MAX_WRITTEN_OUT && cost.longest_run <= RUN_MAX;
}

struct scan {
    const char *at;
    const char *fault;
};

/* Reads *, +, ? or {M,N}. */
static struct cost repeated(struct scan *scan, struct cost once)
{
    char sign = *scan->at++, *end;
    unsigned long least = sign == '+', copies = sign == '?' ? 1 : 2;
    bool endless = sign == '*' || sign == '+';
    if (sign == '{') {
        least = copies = strtoul(scan->at, &end, 10);
        endless = end[0] == ',' && end[1] == '}';
        if (*end == ',')
            copies = endless ? least + 2 : strtoul(end + 1, &end, 10);
        scan->at = end + strcspn(end, "}");
        scan->at += *scan->at == '}';
    }
    if (once.may_be_empty && (endless || copies > RUN_MAX) && (once.opening || sign == '{'))
        scan->fault = "repeats a part that can be empty; leave out the repetition";
    struct cost all = once;
    for (unsigned long i = 1; i < copies && is_affordable(all); i++)
        all = in_sequence(all, once);
    all.size++;
    all.may_be_empty |= least == 0;
    return all;
}

/* Past a bracket expression, in which ] may stand first. */
static const char *skip_brackets(const char *at)
{
    at += *at == '^';
    at += *at == ']';
    for (; *at && *at != ']'; at++) {
        const char *class_end = at[0] == '[' && at[1] == ':' ? strstr(at, ":]") : NULL;
        at = class_end ? class_end + 1 : at;
    }
    return at + (*at == ']');
}

static struct cost measure(struct scan *scan, unsigned depth);

static struct cost measure_atom(struct scan *scan, unsigned depth)
{
    char first = *scan->at++;
    if (first == '(' && depth == NESTING_MAX)
        scan->fault = "has too many brackets within each other";
    else if (first == '\\' && isalnum((unsigned char)*scan->at))
        scan->fault = "has a back-reference or an escape such as \\d; write [0-9] for a digit";
    else if (first == '\\' && *scan->at && strchr("<>`'", *scan->at))
        scan->fault = "has an anchor that is not POSIX's; write _";
    else if (first == '\\' && *scan->at)
        scan->at++;
    else if (first == '[')
        scan->at = skip_brackets(scan->at);
    else if (first == '^' || first == '$')
        return (struct cost){1, true, 1, 1, 1};
    if (first != '(' || scan->fault)
        return (struct cost){.size = 1};

    struct cost inside = measure(scan, depth + 1);
    scan->at += *scan->at == ')';
    inside.size++;
    return inside;
}

static struct cost measure(struct scan *scan, unsigned depth)
{
    struct cost branch = nothing;
    while (*scan->at && *scan->at != '|' && (*scan->at != ')' || !depth) && !scan->fault) {
        struct cost piece = measure_atom(scan, depth);
        while (*scan->at && strchr("*+?{", *scan->at) && is_affordable(piece))
            piece = repeated(scan, piece);
        branch = in_sequence(branch, piece);
        if (!is_affordable(branch))
            scan->fault = TOO_INVOLVED;
    }
    if (*scan->at != '|' || scan->fault)
        return branch;
    scan->at++;
    return either(branch, measure(scan, depth));
}

static bool compile(regex_t *compiled, const char *pattern, const char *expanded,
                    struct error *error)
{
    struct scan scan = {expanded};
    if (!pattern[0] || strlen(pattern) > PATTERN_LENGTH_MAX)
        return fail(error, "a pattern has from 1 to %d characters", PATTERN_LENGTH_MAX);
    if (!is_affordable(measure(&scan, 0)) && !scan.fault)
        scan.fault = TOO_INVOLVED;
    if (scan.fault)
        return fail(error, "the pattern '%.60s' %s", pattern, scan.fault);

    int status = regcomp(compiled, expanded, REG_EXTENDED | REG_NOSUB);
    if (status == 0)
        return true;
    char reason[128];
    regerror(status, compiled, reason, sizeof reason);
    return fail(error, "'%.60s' is not a regular expression: %s", pattern, reason);
}

regex_t *pattern_compile(const char *pattern, struct error *error)
{
    struct text expanded = {0};
    for (const char *at = pattern; *at; at++)
        text_append_bytes(&expanded, *at == '_' ? BORDER : at, *at == '_' ? strlen(BORDER) : 1);
    regex_t *compiled = NEW(regex_t);
    if (!compile(compiled, pattern, text_string(&expanded), error)) {
        free(compiled);
        compiled = NULL;
    }
    text_free(&expanded);
    return compiled;
}

void pattern_free(regex_t *pattern)
{
    if (pattern)
        regfree(pattern);
    free(pattern);
}
