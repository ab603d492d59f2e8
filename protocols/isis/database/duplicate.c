/*
 * Notices another router that has our system ID. After a restart, the network holds an old LSP of
 * ours, which we supersede once. If newer ones keep coming, someone is superseding ours in turn.
 */
#include "base/text/json.h"
#include "protocols/isis/instance.h"

#define ROUND_GAP_MAX (60 * SECOND)
#define SILENCE_MIN (3 * SECOND)

enum { ROUNDS_TO_BE_SURE = 3 };

bool duplicate_exists(const struct isis *isis)
{
    return isis->duplicate.rounds >= ROUNDS_TO_BE_SURE && isis_now(isis) < isis->duplicate.until;
}

struct word duplicate_name(const struct isis *isis)
{
    const struct word *hostname = &isis->duplicate.hostname;
    return *hostname->text ? *hostname : word_printf("another router");
}

void duplicate_note_hostname(struct isis *isis, struct reader tlvs)
{
    struct reader name;
    if (!tlv_find(tlvs, TLV_HOSTNAME, &name))
        return;
    json_t *escaped = json_packet_text(name.next, name.left);
    const char *text = json_string_value(escaped);
    /* Cutting a name short could split a character. */
    if (text && strlen(text) < sizeof isis->duplicate.hostname.text)
        isis->duplicate.hostname = word_printf("%s", text);
    json_decref(escaped);
}

void duplicate_note_round(struct isis *isis)
{
    struct duplicate *duplicate = &isis->duplicate;
    nanos_t now = isis_now(isis), gap = now - duplicate->last_round;
    bool was_known = duplicate_exists(isis);
    duplicate->rounds = gap > ROUND_GAP_MAX ? 1 : MIN(duplicate->rounds + 1, ROUNDS_TO_BE_SURE);
    duplicate->last_round = now;
    duplicate->until = now + MAX(SILENCE_MIN, 3 * MIN(gap, ROUND_GAP_MAX));

    if (!was_known && duplicate_exists(isis))
        log_warning(&isis->node->log,
                    "isis: duplicate system ID: %s has %s too; give one of the two another with "
                    "'isis enable -system-id ID'",
                    duplicate_name(isis).text, ID_TEXT(isis->system_id, SYSTEM_ID));
}
