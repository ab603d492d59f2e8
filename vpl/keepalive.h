/*
 * Carrier for a UDP wire. Each end says four times a second whether it hears the other, much as
 * BFD does (RFC 5880, 6.2), and there is carrier while both do. A message is a state and a key:
 *
 *     DOWN   the sender's cable is out, or it is ending
 *     INIT   the sender hears nothing
 *     UP     the sender hears its peer
 *
 * Each end sends its own key and expects its peer's. So a stranger who gets a dead peer's port
 * learns nothing with which to bring carrier back.
 */
#pragma once

#include "base/net/bytes.h"
#include "vpl/driver.h"

enum { KEEPALIVE_LENGTH = 9 }; /* shorter than any Ethernet frame */

struct keepalive {
    struct vpl *wire;
    int fd; /* connected to the peer */
    uint64_t local_key, remote_key;
    nanos_t next_beat;
    unsigned silent_beats;
    bool hears_peer;
};

/* Sends a message if one is due, and returns the time until the next. */
nanos_t keepalive_beat(struct keepalive *keepalive);
/* For a datagram of KEEPALIVE_LENGTH. False if it is not the peer's. */
bool keepalive_receive(struct keepalive *keepalive, struct reader bytes);
void keepalive_lose_peer(struct keepalive *keepalive);
void keepalive_pause(struct keepalive *keepalive);
