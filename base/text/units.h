/*
 * Numbers with units, as users write them: 10ms, 1.5gbit, 500pps, 1%. Letter case and a space
 * before the unit do not matter. Each *_word function writes a form that parses back exactly.
 */
#pragma once

#include "base/error.h"
#include "base/event/clock.h"
#include "base/text/text.h"

struct rate {
    uint64_t per_second; /* 0 means no limit */
    bool in_packets;     /* otherwise in bits */
};

/* Decimal, or hexadecimal after 0x. */
bool number_parse(const char *string, int64_t min, int64_t max, int64_t *number,
                  struct error *error);
/* A plain decimal such as 0.25, never negative. */
bool real_parse(const char *string, double *real, struct error *error);
/* ns, us, ms, s, min or h. Only 0 may go without a unit. */
bool duration_parse(const char *string, nanos_t *duration, struct error *error);
/* bit, kbit, mbit, gbit (also as Mbps or Mb/s), pps, kpps, mpps; 0 or "none" for no limit. */
bool rate_parse(const char *string, struct rate *rate, struct error *error);
/* 0% to 100%, giving 0 to 1. Only 0 may go without the sign. */
bool percent_parse(const char *string, double *fraction, struct error *error);

/* Whether a word is a unit alone, and so belongs to the number before it. */
bool is_unit(const char *word);

struct word duration_word(nanos_t duration);
struct word rate_word(struct rate rate);
struct word percent_word(double fraction);
