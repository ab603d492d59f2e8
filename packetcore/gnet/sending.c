#include "packetcore/gnet/sending.h"

void sending_fill(struct sending *sending, struct vpl *wire, gpacket_t *const *packets,
                  unsigned count)
{
    sending->wire = wire;
    sending->batch.count = count;
    memcpy(sending->batch.packets, packets, count * sizeof(gpacket_t *));
}

void sending_offer(struct sending *sending, struct vpl_sleepers *sleepers)
{
    sending->taken = vpl_sendto(sending->wire, sending->batch.packets, sending->batch.count,
                                sending->outcomes, sleepers);
}

bool sendings_begin(struct sendings *sendings, struct unlocked_sending *unlocked)
{
    if (sendings->count == ARRAY_SIZE(sendings->items) ||
        pthread_mutex_trylock(&unlocked->copying) != 0)
        return false;
    sendings->items[sendings->count++] = unlocked;
    unlocked->begun = true;
    return true;
}

void sendings_offer(const struct sendings *sendings)
{
    for (unsigned i = 0; i < sendings->count; i++) {
        sending_offer(&sendings->items[i]->sending, NULL);
        pthread_mutex_unlock(&sendings->items[i]->copying);
    }
}

bool sending_has_ended(struct unlocked_sending *unlocked, bool wait)
{
    if ((wait ? pthread_mutex_lock : pthread_mutex_trylock)(&unlocked->copying) != 0)
        return false;
    pthread_mutex_unlock(&unlocked->copying);
    return true;
}
