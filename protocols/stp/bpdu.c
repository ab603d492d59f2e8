#include "protocols/stp/bpdu.h"

#include <inttypes.h>

#include "protocols/bridge/bridge.h"

enum { LLC_UNNUMBERED = 3, VERSION_STP = 0, VERSION_RSTP = 2, TIME_UNITS_PER_SECOND = 256 };
enum { CONFIG_FLAGS = BPDU_TOPOLOGY_CHANGE | BPDU_TOPOLOGY_CHANGE_ACK };

static uint64_t read_bridge_id(struct reader *bytes)
{
    uint64_t high = read_u32(bytes);
    return high << 32 | read_u32(bytes);
}

static void write_bridge_id(struct writer *out, uint64_t id)
{
    write_u32(out, (uint32_t)(id >> 32));
    write_u32(out, (uint32_t)id);
}

static unsigned nearest_second(unsigned units)
{
    return (units + TIME_UNITS_PER_SECOND / 2) / TIME_UNITS_PER_SECOND;
}

static void write_time(struct writer *out, unsigned seconds)
{
    write_u16(out, (uint16_t)MIN(seconds * TIME_UNITS_PER_SECOND, UINT16_MAX));
}

bool bpdu_read(struct reader bytes, struct bpdu *bpdu)
{
    *bpdu = (struct bpdu){0};
    if (read_u16(&bytes) != (LLC_SAP_STP << 8 | LLC_SAP_STP) || read_u8(&bytes) != LLC_UNNUMBERED ||
        read_u16(&bytes) != 0)
        return false;
    read_u8(&bytes); /* a later version is read as the latest that we know */
    bpdu->type = read_u8(&bytes);
    if (bpdu->type != BPDU_CONFIG && bpdu->type != BPDU_RST)
        return bpdu->type == BPDU_TCN;

    bpdu->flags = read_u8(&bytes);
    bpdu->priority.root_bridge = read_bridge_id(&bytes);
    bpdu->priority.root_path_cost = read_u32(&bytes);
    bpdu->priority.designated_bridge = read_bridge_id(&bytes);
    bpdu->priority.designated_port = read_u16(&bytes);
    uint16_t age = read_u16(&bytes), max_age = read_u16(&bytes);
    bpdu->times.message_age = nearest_second(age);
    bpdu->times.max_age = nearest_second(max_age);
    bpdu->times.hello_time = nearest_second(read_u16(&bytes));
    bpdu->times.forward_delay = nearest_second(read_u16(&bytes));
    if (bpdu->type == BPDU_RST)
        read_u8(&bytes); /* Version 1 Length */
    else
        bpdu->flags = (bpdu->flags & CONFIG_FLAGS) | BPDU_ROLE_DESIGNATED;
    return !bytes.failed && (bpdu->type == BPDU_RST || age < max_age);
}

void bpdu_write(struct writer *out, const struct bpdu *bpdu)
{
    write_u8(out, LLC_SAP_STP);
    write_u8(out, LLC_SAP_STP);
    write_u8(out, LLC_UNNUMBERED);
    write_u16(out, 0);
    write_u8(out, bpdu->type == BPDU_RST ? VERSION_RSTP : VERSION_STP);
    write_u8(out, (uint8_t)bpdu->type);
    if (bpdu->type == BPDU_TCN)
        return;
    write_u8(out, bpdu->type == BPDU_RST ? bpdu->flags : bpdu->flags & CONFIG_FLAGS);
    write_bridge_id(out, bpdu->priority.root_bridge);
    write_u32(out, bpdu->priority.root_path_cost);
    write_bridge_id(out, bpdu->priority.designated_bridge);
    write_u16(out, bpdu->priority.designated_port);
    write_time(out, bpdu->times.message_age);
    write_time(out, bpdu->times.max_age);
    write_time(out, bpdu->times.hello_time);
    write_time(out, bpdu->times.forward_delay);
    if (bpdu->type == BPDU_RST)
        write_u8(out, 0);
}

struct word bridge_id_word(uint64_t id)
{
    return word_printf("%04" PRIx64 ".%012" PRIx64, id >> BRIDGE_ADDRESS_BITS,
                       bridge_id_address(id));
}

void bpdu_print(void *context, struct printout *out, struct reader bytes)
{
    static const char *const roles[] = {"unknown", "alternate", "root", "designated"};
    static const char *const flags[] = {"topology-change", "proposal",   NULL,        NULL,
                                        "learning",        "forwarding", "agreement", "ack"};
    (void)context;
    struct bpdu bpdu;
    if (!bpdu_read(bytes, &bpdu)) {
        text_append(out->line, "STP BPDU malformed");
        return;
    }
    if (bpdu.type == BPDU_TCN) {
        text_append(out->line, "STP BPDU topology change notification");
        return;
    }
    const struct priority_vector *vector = &bpdu.priority;
    text_printf(out->line, "%s BPDU %s, root %s cost %u, bridge %s port %04x, age %u",
                bpdu.type == BPDU_RST ? "RSTP" : "STP", roles[(bpdu.flags & BPDU_ROLE_MASK) >> 2],
                bridge_id_word(vector->root_bridge).text, vector->root_path_cost,
                bridge_id_word(vector->designated_bridge).text, vector->designated_port,
                bpdu.times.message_age);
    for (size_t bit = 0; bit < ARRAY_SIZE(flags); bit++)
        if (flags[bit] && bpdu.flags >> bit & 1)
            text_printf(out->line, ", %s", flags[bit]);
}
