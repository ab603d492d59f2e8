#include "base/command/command.h"

void catalog_add(struct catalog *catalog, struct command_group group)
{
    size_t count = 0;
    while (group.settings && group.settings[count].argument.name)
        count++;

    group.defaults = count ? xcalloc(count, sizeof *group.defaults) : NULL;
    for (size_t i = 0; i < count; i++)
        group.defaults[i] = group.settings[i].get(group.context);
    VECTOR_PUSH(&catalog->groups, group);
}

void catalog_remove(struct catalog *catalog, const void *context)
{
    for (size_t i = catalog->groups.count; i-- > 0;) {
        if (catalog->groups.items[i].context == context) {
            free(catalog->groups.items[i].defaults);
            VECTOR_REMOVE(&catalog->groups, i);
        }
    }
}

void catalog_free(struct catalog *catalog)
{
    VECTOR_FOREACH (group, &catalog->groups)
        free(group->defaults);
    free(catalog->groups.items);
    *catalog = (struct catalog){0};
}
