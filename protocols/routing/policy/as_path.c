#include "protocols/routing/policy/as_path.h"

struct as_path as_path_of(const struct attributes *set)
{
    struct attribute found = attributes_get(set, ATTRIBUTE_BGP_AS_PATH);
    return (struct as_path){found.value, found.size / sizeof(uint32_t)};
}

size_t as_path_length(struct as_path path)
{
    size_t length = 0;
    bool in_set = false;
    for (size_t i = 0; i < path.count; i++) {
        length += !in_set;
        in_set ^= path.numbers[i] == AS_SET_MARK;
    }
    return length;
}

size_t as_path_occurrences(struct as_path path, uint32_t as)
{
    size_t count = 0;
    for (size_t i = 0; i < path.count; i++)
        count += path.numbers[i] == as;
    return count;
}

uint32_t as_path_first(struct as_path path)
{
    return path.count ? path.numbers[0] : 0;
}

void as_path_write(struct as_path path, struct text *out)
{
    const char *separator = "";
    bool in_set = false;
    for (size_t i = 0; i < path.count; i++) {
        if (path.numbers[i] != AS_SET_MARK) {
            text_printf(out, "%s%u", separator, path.numbers[i]);
            separator = in_set ? "," : " ";
            continue;
        }
        in_set = !in_set;
        text_printf(out, "%s%s", in_set ? separator : "", in_set ? "{" : "}");
        separator = in_set ? "" : " ";
    }
}

/* Frees `numbers`, which may not be NULL: an empty path is still a path. */
static const struct attributes *with_path(struct attribute_store *store,
                                          const struct attributes *base, uint32_t *numbers,
                                          size_t count)
{
    struct attribute change = {ATTRIBUTE_BGP_AS_PATH, count * sizeof *numbers, numbers};
    const struct attributes *set = attributes_with(store, base, &change, 1);
    free(numbers);
    return set;
}

const struct attributes *as_path_prepend(struct attribute_store *store,
                                         const struct attributes *base, const uint32_t *numbers,
                                         size_t count)
{
    struct as_path old = as_path_of(base);
    uint32_t *all = xcalloc(count + old.count + 1, sizeof *all);
    for (size_t i = 0; i < count + old.count; i++)
        all[i] = i < count ? numbers[i] : old.numbers[i - count];
    return with_path(store, base, all, count + old.count);
}

const struct attributes *as_path_exclude(struct attribute_store *store,
                                         const struct attributes *base, const uint32_t *numbers,
                                         size_t count)
{
    struct as_path old = as_path_of(base);
    if (!old.count)
        return attributes_hold(base);
    uint32_t *kept = xcalloc(old.count, sizeof *kept);
    size_t length = 0;
    bool in_set = false;
    for (size_t i = 0; i < old.count; i++) {
        uint32_t as = old.numbers[i];
        if (as == AS_SET_MARK && in_set && kept[length - 1] == AS_SET_MARK)
            length--; /* the set has lost all its members */
        else if (as == AS_SET_MARK || !as_path_occurrences((struct as_path){numbers, count}, as))
            kept[length++] = as;
        in_set ^= as == AS_SET_MARK;
    }
    return with_path(store, base, kept, length);
}
