/* Keeps a count in a static variable, which is a mistake in a virtual lab. */
#include <grouter/plugin.h>

static long long starts;

static bool start(struct gr_plugin *plugin)
{
    (void)plugin;
    return ++starts > 0;
}

GR_PLUGIN(.name = "shared", .summary = "Counts its starts.", .start = start);
