/* The ID of an OSPF area, as commands and topology files spell it. */
#pragma once

#include "base/net/ip4.h"

/* A number, or the same in dotted form. */
bool area_id_parse(const char *string, uint32_t *area, struct error *error);
struct word area_id_word(uint32_t area);
