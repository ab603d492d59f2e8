/* Communities (RFC 1997), as ATTRIBUTE_BGP_COMMUNITIES holds them: in rising order, each once. */
#pragma once

#include "base/error.h"
#include "base/text/text.h"
#include "protocols/routing/rib/attributes.h"

#define COMMUNITY_INTERNET 0U
#define COMMUNITY_GRACEFUL_SHUTDOWN 0xffff0000U /* RFC 8326 */
#define COMMUNITY_BLACKHOLE 0xffff029aU         /* RFC 7999 */
#define COMMUNITY_NO_EXPORT 0xffffff01U
#define COMMUNITY_NO_ADVERTISE 0xffffff02U
#define COMMUNITY_LOCAL_AS 0xffffff03U /* the RFC's NO_EXPORT_SUBCONFED */
#define COMMUNITY_NO_PEER 0xffffff04U  /* RFC 3765 */

/* AS:VALUE, or a name such as no-export. */
bool community_parse(const char *string, uint32_t *community, struct error *error);
struct word community_word(uint32_t community);

struct communities {
    const uint32_t *values;
    size_t count;
};

/* It points into the set, and lives as long as that. */
struct communities communities_of(const struct attributes *set);
bool communities_contain(struct communities all, uint32_t community);
/* With spaces between them, which is what regular expressions see. */
void communities_write(struct communities all, struct text *out);
/* Sorts in place and drops repeats. Returns how many are left. */
size_t communities_normalise(uint32_t *values, size_t count);

/* `base` with these communities in place of its own. It sorts them. The caller holds the result. */
const struct attributes *communities_replace(struct attribute_store *store,
                                             const struct attributes *base, uint32_t *values,
                                             size_t count);
