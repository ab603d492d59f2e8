/* The hash index against a plain array, with so few hashes that runs collide and wrap round. */
#include <stdlib.h>

#include "base/random.h"
#include "protocols/routing/hash_index.h"
#include "tests/unit/support/test.h"

enum { IDS = 200 };

static uint32_t hash_of(uint32_t id)
{
    return id % 23 * 3 - 30;
}

static unsigned times_found(const struct hash_index *index, uint32_t wanted)
{
    unsigned times = 0;
    for (uint32_t probes = 0, id; (id = hash_index_next(index, hash_of(wanted), &probes));)
        times += id == wanted;
    return times;
}

TEST(an_id_is_found_once_from_its_addition_to_its_removal)
{
    struct hash_index index = {0};
    struct random random = {1};
    bool present[IDS + 1] = {0};
    for (unsigned step = 0; step < 1000; step++) {
        uint32_t id = 1 + random_below(&random, IDS);
        (present[id] ? hash_index_remove : hash_index_add)(&index, hash_of(id), id);
        present[id] = !present[id];

        unsigned wrong = 0, count = 0;
        for (uint32_t each = 1; each <= IDS; each++) {
            wrong += times_found(&index, each) != present[each];
            count += present[each];
        }
        CHECK_INT(wrong, 0);
        CHECK_INT(index.count, count);
    }
    free(index.slots);
}
