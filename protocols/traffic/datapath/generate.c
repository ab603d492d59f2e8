#include "protocols/traffic/datapath/generate.h"

#include "base/net/checksum.h"

static uint32_t sum_of(uint32_t value)
{
    return (value >> 16) + (value & 0xffff);
}

static gpacket_t *next_packet(struct generator *generator)
{
    gpacket_t *packet = core_originate(generator->core, generator->size);
    uint8_t *bytes = packet->data.bytes;
    ip4_t destination = generator->destinations.address;
    if (generator->destinations.length < 32)
        destination |= (ip4_t)random_next(&generator->random) >> generator->destinations.length;
    uint16_t id = (uint16_t)(generator->first_stream + generator->sent);
    uint16_t source_port = (uint16_t)(FIRST_SOURCE_PORT + generator->flow);
    uint32_t stream = generator->first_stream + generator->flow, sequence = generator->sequence;
    uint64_t time = (uint64_t)generator->core->now;

    uint16_t udp_check =
        checksum_finish(generator->udp_sum + sum_of(destination) + source_port + sum_of(stream) +
                        sum_of(sequence) + sum_of((uint32_t)(time >> 32)) + sum_of((uint32_t)time));
    memcpy(bytes, generator->headers, STAMP_AT);
    store_be16(bytes + IP_AT + 4, id);
    store_be16(bytes + IP_AT + 10, checksum_finish(generator->ip_sum + id + sum_of(destination)));
    store_be32(bytes + IP_AT + 16, destination);
    store_be16(bytes + UDP_AT, source_port);
    store_be16(bytes + UDP_AT + 6, udp_check ? udp_check : 0xffff);
    store_be16(bytes + STAMP_AT + STAMP_MAGIC_AT, STAMP_MAGIC);
    store_be32(bytes + STAMP_AT + STAMP_STREAM_AT, stream);
    store_be32(bytes + STAMP_AT + STAMP_SEQUENCE_AT, sequence);
    store_be64(bytes + STAMP_AT + STAMP_TIME_AT, time);
    memset(bytes + FRAME_MIN, 0, generator->size - FRAME_MIN);

    generator->sent++;
    if (++generator->flow == generator->flows) {
        generator->flow = 0;
        generator->sequence++;
    }
    return packet;
}

void generator_send_batch(struct generator *generator, uint64_t most)
{
    struct pacer *pacer = &generator->pacer;
    struct batch batch = {0};

    most = MIN(most, generator->count - generator->sent);
    while (batch.count < most && pacer->free_at <= generator->core->now) {
        batch_add(&batch, next_packet(generator));
        pacer_serve(pacer, pacer->free_at, generator->size);
    }
    ip_output_batch(generator->ip, &batch);
}
