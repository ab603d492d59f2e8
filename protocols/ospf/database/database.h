/* Keeping the database the same on all routers (sections 12 to 14). */
#pragma once

#include "protocols/ospf/instance.h"

#define NO_RETRY ((struct retry){NEVER})
#define LSA_TYPE_BIT(type) (1U << (type))

/* update.c: receiving. */
void ospf_update_receive(struct ospf_neighbour *sender, struct reader lsas);
void ospf_ack_receive(struct ospf_neighbour *sender, struct reader headers);
/* As lsa_compare. Anything is more recent than a NULL `ours`. */
int ospf_compare_with(const struct lsa_header *theirs, const struct lsa *ours, nanos_t now);
/* False if the database is full, which is then noted. */
bool ospf_has_room(struct ospf *ospf, unsigned lsa_type);
void ospf_note_overflow(struct ospf *ospf);

/* flood.c: deciding who gets what. */
bool ospf_floods_on(const struct ospf_interface *interface, const struct lsa *lsa);
/* Installs a new instance and floods it. `sender` is NULL for one that is made here. */
struct lsa *ospf_install(struct ospf *ospf, ip4_t area, struct lsa_header header,
                         struct reader body, struct ospf_neighbour *sender);
/* Puts it on the neighbour's retransmission list. */
void ospf_await_ack(struct ospf_neighbour *neighbour, const struct lsa *lsa);
/* Takes it off every list. */
void ospf_flood_cancel(struct ospf *ospf, const struct lsa *lsa);

/* output.c: sending, in rounds. */
void ospf_flood_init(struct ospf *ospf);
void ospf_flood_later(struct ospf_interface *interface, const struct lsa *lsa);
void ospf_ack_later(struct ospf_interface *interface, const struct lsa_header *header);
/* Sends the LSAs that wait for the next round. */
void ospf_flood_now(struct ospf *ospf);
/* Drops what waits to be sent on the interface. */
void ospf_flood_stop(struct ospf_interface *interface);
/* Takes LSAs out of the set and sends them, in at most that many packets. */
void ospf_send_lsas(struct ospf_interface *interface, ip4_t destination, struct slot_set *lsas,
                    uint32_t packets_max);
void ospf_send_acks(struct ospf_interface *interface, ip4_t destination,
                    const struct lsa_header *headers, size_t count);
/* Sets the time of the next retry, unless one is set. */
void ospf_retry_start(struct ospf_neighbour *neighbour, struct retry *retry);
bool ospf_flood_is_pending(const struct ospf *ospf);

/* ageing.c */
void ospf_ageing_init(struct ospf *ospf);
/* Sees to it that the LSA is refreshed, flushed or removed in time. */
void ospf_ageing_watch(struct ospf *ospf, const struct lsa *lsa);
/* Premature ageing (14.1). */
void ospf_flush(struct ospf *ospf, const struct lsa *lsa);
/* Removes the LSAs of areas that we have left, and those that their area no longer carries. */
void ospf_discard_stray_lsas(struct ospf *ospf);

/*
 * own.c: our own LSAs. Whatever has changed, all of some types are built afresh and offered. Those
 * that differ from the database's are issued, and ospf_sweep flushes those that were not offered.
 */
void ospf_offer(struct ospf *ospf, ip4_t area, struct lsa_header name, struct reader body);
/* Offers an LSA for each route, and finds Link State IDs for them. Their prefixes must differ. */
void ospf_offer_routes(struct ospf *ospf, ip4_t area, enum lsa_type type, uint8_t options,
                       const lsa_routes_t *routes);
void ospf_sweep(struct ospf *ospf, unsigned type_bits);
void ospf_flush_own_lsas(struct ospf *ospf);
void ospf_refresh(struct ospf *ospf, const struct lsa *lsa);
/* Has the LSAs of this type built again. */
void ospf_request_own(struct ospf *ospf, unsigned lsa_type);
/* A neighbour's LSA has been installed. If it passes for one of ours, it is put right (13.4). */
void ospf_check_authorship(struct ospf *ospf, const struct lsa *lsa);
/* Whether another router keeps superseding our router LSA, and so must have our ID. */
bool ospf_has_duplicate(const struct ospf *ospf);

/* origination.c: router and network LSAs. */
void ospf_origination_init(struct ospf *ospf);
/* Brings them up to date: after a loss at once, and after growth in a moment. */
void ospf_request_origination(struct ospf *ospf, enum change change);
