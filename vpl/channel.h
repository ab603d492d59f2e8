/*
 * One direction of a ring wire: a queue of frames in memory that two processes share.
 *
 * Positions count bytes and only grow; a record lies at its position modulo CHANNEL_CAPACITY, and
 * may run on past the end, so none is ever split. A writer that finds the channel empty skips to
 * the next lap. A quiet link therefore stays within its first page, however deep the channel gets
 * under load.
 *
 * The other process may write anything here at any time. So each end keeps its own position to
 * itself, reads each shared value once, and checks it before use.
 */
#pragma once

#include "vpl/driver.h"

enum { CHANNEL_CAPACITY = 2 << 20 };

/* The frame follows, padded to the alignment of the next record. */
struct channel_record {
    uint32_t length;
    struct offload offload;
};

struct channel_memory {
    _Alignas(CACHE_LINE) _Atomic uint64_t head; /* the end of what is written */
    _Atomic uint64_t restart;                   /* where the writer last skipped to */
    _Alignas(CACHE_LINE) _Atomic uint64_t tail; /* the end of what is read */
    /* An end sets its flag before it sleeps; the other clears it and sends a wake-up. */
    _Alignas(CACHE_LINE) atomic_uint reader_sleeps, writer_sleeps;
    _Alignas(CACHE_LINE)
        uint8_t records[CHANNEL_CAPACITY + sizeof(struct channel_record) + PACKET_LENGTH_MAX];
};

struct channel_writer {
    struct channel_memory *memory;
    uint64_t head, restart, tail;
    size_t reach; /* the furthest byte of `memory` written since the last channel_shrink */
};

struct channel_reader {
    struct channel_memory *memory;
    uint64_t tail;
};

enum channel_result {
    CHANNEL_DONE,
    CHANNEL_WAKE_PEER,
    CHANNEL_BROKEN, /* the shared values make no sense */
};

/* Maps a new channel and returns its descriptor for the peer, or -1. */
int channel_create(struct channel_memory **memory);
/* NULL unless the descriptor is a channel that nobody can shrink under us. */
struct channel_memory *channel_map(int fd);
void channel_unmap(struct channel_memory *memory);

/* Sets `*written` to how many packets fitted. If not all did, the reader will wake us. */
enum channel_result channel_write(struct channel_writer *writer, gpacket_t *const *packets,
                                  unsigned count, unsigned *written);
/* After writing. The second says to one caller alone that it must wake the reader. */
bool channel_reader_sleeps(const struct channel_writer *writer);
bool channel_claim_wake_up(const struct channel_writer *writer);
/* Whether more than the first page has been written since the last channel_shrink. */
bool channel_has_grown(const struct channel_writer *writer);
/* Gives back all pages but the first and returns true, unless the channel has grown or is in use.
 */
bool channel_shrink(struct channel_writer *writer);

enum channel_result channel_read(struct channel_reader *reader, struct pool *pool,
                                 struct vpl_input *input);
bool channel_has_news(const struct channel_reader *reader);
/* Asks the writer to wake us. False if there is something to read after all. */
bool channel_may_sleep(struct channel_reader *reader);
