#include "base/net/drop.h"

static const struct {
    const char *name, *meaning;
} reasons[DROP_REASON_COUNT] = {[DROP_NONE] = {"none", "it was not dropped"},
#define DROP_ENTRY(symbol, name, meaning) [DROP_##symbol] = {name, meaning},
                                DROP_REASONS(DROP_ENTRY)
#undef DROP_ENTRY
};

const char *drop_name(enum drop_reason reason)
{
    return reasons[reason].name;
}

const char *drop_meaning(enum drop_reason reason)
{
    return reasons[reason].meaning;
}
