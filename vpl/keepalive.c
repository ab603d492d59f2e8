#include "vpl/keepalive.h"

#include <sys/socket.h>

#define BEAT_INTERVAL (250 * MILLISECOND)

/* Beats are counted, not seconds, so that a node which was held up does not blame its peer. */
enum { SILENT_BEATS_MAX = 10 };

enum state { STATE_DOWN = 1, STATE_INIT, STATE_UP };

static void say(const struct keepalive *keepalive, enum state state)
{
    uint8_t message[KEEPALIVE_LENGTH] = {(uint8_t)state};
    store_be64(message + 1, keepalive->local_key);
    send(keepalive->fd, message, sizeof message, MSG_DONTWAIT);
}

void keepalive_lose_peer(struct keepalive *keepalive)
{
    keepalive->hears_peer = false;
    vpl_set_carrier(keepalive->wire, false);
}

nanos_t keepalive_beat(struct keepalive *keepalive)
{
    nanos_t now = clock_now(NULL);
    if (now >= keepalive->next_beat) {
        if (keepalive->hears_peer && ++keepalive->silent_beats > SILENT_BEATS_MAX)
            keepalive_lose_peer(keepalive);
        say(keepalive, keepalive->hears_peer ? STATE_UP : STATE_INIT);
        keepalive->next_beat = now + BEAT_INTERVAL;
    }
    return keepalive->next_beat - now;
}

bool keepalive_receive(struct keepalive *keepalive, struct reader bytes)
{
    uint8_t state = read_u8(&bytes);
    uint64_t key = (uint64_t)read_u32(&bytes) << 32;
    key |= read_u32(&bytes);
    if (key != keepalive->remote_key || state < STATE_DOWN || state > STATE_UP)
        return false;
    if (state == STATE_DOWN) {
        keepalive_lose_peer(keepalive);
        return true;
    }
    keepalive->hears_peer = true;
    keepalive->silent_beats = 0;
    /* This goes before our first frame, so that the peer has carrier when that arrives. */
    if (state == STATE_INIT || !vpl_carrier(keepalive->wire))
        say(keepalive, STATE_UP);
    vpl_set_carrier(keepalive->wire, state == STATE_UP);
    return true;
}

void keepalive_pause(struct keepalive *keepalive)
{
    keepalive_lose_peer(keepalive);
    keepalive->next_beat = 0;
    say(keepalive, STATE_DOWN);
}
