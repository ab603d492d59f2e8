#include "protocols/ospf/wire/refusal.h"

const char *ospf_refusal_name(enum ospf_refusal refusal)
{
#define NAME(symbol, name, meaning) [OSPF_REFUSED_##symbol] = (name),
    static const char *const names[OSPF_REFUSAL_COUNT] = {OSPF_REFUSALS(NAME)};
    return names[refusal];
}

const char *ospf_refusal_meaning(enum ospf_refusal refusal)
{
#define MEANING(symbol, name, meaning) [OSPF_REFUSED_##symbol] = (meaning),
    static const char *const meanings[OSPF_REFUSAL_COUNT] = {OSPF_REFUSALS(MEANING)};
    return meanings[refusal];
}
