/* Any frame, through the filter, the classifier, ECN marking and a link that damages it. */
#include "packetcore/classify/filter.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/relay.h"

enum { COPIES = 8, RULES = 6 };

static void configure(struct relay *relay)
{
    struct core *core = relay->core;
    for (unsigned port = 1; port <= RULES; port++)
        rules_append(&core->filter->rules,
                     &(struct rule){relay_port_class((uint16_t)port), port % 2});
    core->filter->enabled = true;
    core_set_control_flow(core, 17, 520, true);
    relay_add_queue(relay, 80, 2);
    core_set_pace(core, (struct rate){10000, true}, 0);

    core->disciplines->red = (struct red_settings){0, 0.001, 1, .ecn = true};
    relay_impair(relay, (struct impairment){
                            .rate = {1000, true}, .corrupt = 0.5, .discipline = DISCIPLINE_RED});
    relay_offer(relay, COPIES, (struct traffic){0});
    simulation_advance(relay->sim, MILLISECOND);
}

/* Freeing the simulation checks that every packet is accounted for. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct relay *relay = relay_new();
    configure(relay);
    for (unsigned i = 0; i < COPIES; i++)
        cable_inject(relay->in, bytes, MIN(length, PACKET_LENGTH_MAX));
    simulation_advance(relay->sim, SECOND);
    if (core_queued(relay->core))
        abort();
    relay_free(relay);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    struct relay *relay = relay_new();
    relay_offer(relay, 1, (struct traffic){.port = 80, .tos = 2});
    relay_offer(relay, 1, (struct traffic){.port = 1, .fragment = 0x2000});
    relay_offer(relay, 1, (struct traffic){.type = ETHER_TYPE_ARP});
    simulation_settle(relay->sim);
    VECTOR_FOREACH (frame, &relay->out->frames) {
        mac_store(frame->bytes, MAC_BROADCAST);
        add(frame->bytes, frame->length);
    }
    relay_free(relay);
}
