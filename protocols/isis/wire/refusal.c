#include "protocols/isis/wire/refusal.h"

static const struct {
    const char *name, *meaning;
} refusals[REFUSAL_COUNT] = {
#define REFUSAL_ROW(symbol, name, meaning) [REFUSED_##symbol] = {name, meaning},
    ISIS_REFUSALS(REFUSAL_ROW)
#undef REFUSAL_ROW
};

const char *refusal_name(enum refusal refusal)
{
    return refusals[refusal].name;
}

const char *refusal_meaning(enum refusal refusal)
{
    return refusals[refusal].meaning;
}
