/* The lists as they are stored, shared by the files that policy.h names. */
#pragma once

#include <regex.h>
#include <uthash.h>

#include "protocols/routing/policy/as_path.h"
#include "protocols/routing/policy/community.h"
#include "protocols/routing/policy/policy.h"

enum {
    POLICY_LISTS_MAX = 20000,   /* of one kind */
    POLICY_ENTRIES_MAX = 20000, /* in one list */
    /* Route maps may not grow a route beyond what a BGP message holds. */
    POLICY_NUMBERS_MAX = 1000,
    CALL_DEPTH_MAX = 10, /* as in FRR */
};

/* An address with don't-care bits, as Cisco's access lists write it. */
struct wildcard {
    ip4_t value, ignored;
};

/* One route on its way through a route map. */
struct trial {
    struct policy *policy;
    struct policy_route *route;
    bool count; /* hits */
    unsigned calls;
};

struct clause;

/* One row for each thing that a route map's entry can say. It has one of the two functions. */
struct clause_type {
    const char *words;
    bool (*match)(const struct clause *clause, struct trial *trial);
    void (*set)(const struct clause *clause, struct trial *trial);
    bool names_list;
    enum policy_kind kind; /* of that list */
    enum family family;
};

/* A word that changes what a clause does. */
enum clause_variant {
    VARIANT_PLAIN,
    VARIANT_ADD, /* +N, or additive */
    VARIANT_SUBTRACT,
    VARIANT_EXACT,
    VARIANT_ANY,
    VARIANT_LAST_AS,
};

struct clause {
    const struct clause_type *type;
    char *text; /* all of it, as `config show` writes it */
    char *name; /* of a list or an interface */
    uint32_t number;
    struct address address;
    enum clause_variant variant;
    VECTOR(uint32_t) numbers;
};

enum entry_test {
    TEST_RANGE,       /* a part of `prefix`, of a length from `shortest` to `longest` */
    TEST_WILDCARD,    /* `network` and `mask` */
    TEST_COMMUNITIES, /* has all of `communities` */
    TEST_PATTERN,
    TEST_CLAUSES,
};

struct policy_entry {
    uint32_t seq;
    bool permit;
    uint64_t hits;
    enum family family; /* FAMILY_NONE if it is for both */
    char *text;         /* what follows permit or deny; NULL in a route map */
    enum entry_test test;
    union {
        struct {
            struct prefix prefix;
            uint8_t shortest, longest;
        };
        struct {
            struct wildcard network, mask;
        };
        VECTOR(uint32_t) communities;
        regex_t *pattern;
        struct {
            VECTOR(struct clause) clauses; /* in the order typed, in which the sets run */
            char *call;
            uint32_t go_on_at; /* the least sequence number to try after a match; 0 to stop */
        };
    };
};

struct policy_list {
    UT_hash_handle hh;
    enum policy_kind kind;
    char *name;
    /* IPv4 and IPv6 entries are numbered apart, since FRR keeps them in lists of their own. */
    VECTOR(struct policy_entry) entries;
    unsigned count_by_family[FAMILY_IP6 + 1];
    uint64_t misses; /* hits of the deny at the end */
    bool changed;    /* and its users have yet to hear */

    /* Shortcuts that match.c makes when it needs them, and that any change drops. */
    struct prefix_index *index;
    struct {
        bool valid;
        const struct attributes *attributes;
        struct policy_entry *entry;
    } last;
};

struct policy {
    struct node *node;
    struct attribute_store *store;
    struct policy_list *lists[POLICY_KIND_COUNT];
    struct chain users;
    struct task announce;
};

/* lists.c. A list without entries is not defined, and lingers only until its users have heard. */
struct policy *policy_new(struct node *node);
void policy_free(struct policy *policy);
struct policy_list *policy_find(const struct policy *policy, enum policy_kind kind,
                                const char *name);
struct policy_list *policy_find_or_add(struct policy *policy, enum policy_kind kind,
                                       const char *name, struct error *error);
/* Puts the lists of a kind in order of name, and returns the first; `hh.next` leads on. */
struct policy_list *policy_sorted(struct policy *policy, enum policy_kind kind);
/* To be called before the list's entries are touched. */
void policy_note_change(struct policy *policy, struct policy_list *list);

bool list_is_defined(const struct policy_list *list, enum family family);
/* Takes the entry, which replaces those of its number and family. Returns where it is. */
struct policy_entry *list_insert(struct policy_list *list, struct policy_entry entry);
void list_remove(struct policy_list *list, size_t index);
void entry_free(struct policy_entry *entry);
void clause_free(struct clause *clause);

static inline bool families_overlap(enum family a, enum family b)
{
    return !a || !b || a == b;
}

/* match.c. Each gives the first entry that matches, or NULL. */
struct policy_entry *list_match_prefix(struct policy_list *list, struct prefix prefix);
struct policy_entry *list_match_attributes(struct policy_list *list, const struct attributes *set);
/* An entry must name exactly these communities. */
struct policy_entry *list_match_exactly(struct policy_list *list, struct communities communities);
/* An entry need only name this one among others. */
struct policy_entry *list_match_community(struct policy_list *list, uint32_t community);
void list_drop_shortcuts(struct policy_list *list);
/* Whether the entry that matched, if any, permits. */
bool list_verdict(struct policy_list *list, struct policy_entry *entry, bool count);

/* pattern.c */
regex_t *pattern_compile(const char *pattern, struct error *error);
void pattern_free(regex_t *pattern);

/* clauses.c. The type whose words are the longest start of `text`, or NULL. */
const struct clause_type *clause_type_find(const char *text);

/* What decided. Without an entry, it was the end of the list. */
struct policy_verdict {
    bool permit;
    const struct policy_list *list;
    const struct policy_entry *entry;
    bool too_many_calls;
};

struct policy_verdict route_map_run(struct policy *policy, struct policy_list *map,
                                    struct policy_route *route, bool count);
