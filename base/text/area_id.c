#include "base/text/area_id.h"

#include "base/text/units.h"

bool area_id_parse(const char *string, uint32_t *area, struct error *error)
{
    int64_t number;
    if (!number_parse(string, 0, UINT32_MAX, &number, NULL))
        return ip4_parse(string, area, NULL) ||
               fail(error, "'%s' is not an area; give a number such as 1, or 0.0.0.1", string);
    *area = (uint32_t)number;
    return true;
}

struct word area_id_word(uint32_t area)
{
    return area <= UINT16_MAX ? word_printf("%u", area) : ip4_word(area);
}
