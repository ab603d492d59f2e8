/*
 * One direction of a ring wire: a queue of frames in memory that two processes share.
 *
 * Positions count bytes and only grow; a record lies at its position modulo LANE_CAPACITY, and may
 * run on past the end, so none is ever split. A writer that finds the lane empty skips to the next
 * lap. A quiet link therefore stays within its first page, however deep the lane gets under load.
 *
 * The other process may write anything here at any time. So each end keeps its own position to
 * itself, reads each shared value once, and checks it before use.
 */
#pragma once

#include "vpl/driver.h"

enum { LANE_CAPACITY = 2 << 20, CACHE_LINE = 64 };

/* The frame follows, padded to the alignment of the next record. */
struct lane_record {
    uint32_t length;
    struct offload offload;
};

struct lane_memory {
    _Alignas(CACHE_LINE) _Atomic uint64_t head; /* the end of what is written */
    _Atomic uint64_t restart;                   /* where the writer last skipped to */
    _Alignas(CACHE_LINE) _Atomic uint64_t tail; /* the end of what is read */
    /* An end sets its flag before it sleeps; the other clears it and rings the bell. */
    _Alignas(CACHE_LINE) atomic_uint reader_sleeps, writer_sleeps;
    _Alignas(
        CACHE_LINE) uint8_t records[LANE_CAPACITY + sizeof(struct lane_record) + PACKET_LENGTH_MAX];
};

struct lane_writer {
    struct lane_memory *memory;
    uint64_t head, restart, tail;
    size_t reach; /* the furthest byte of `memory` written since the last lane_shrink */
};

struct lane_reader {
    struct lane_memory *memory;
    uint64_t tail;
};

enum lane_result {
    LANE_DONE,
    LANE_WAKE_PEER,
    LANE_BROKEN, /* the shared values make no sense */
};

/* Maps a new lane and returns its descriptor for the peer, or -1. */
int lane_create(struct lane_memory **memory);
/* NULL unless the descriptor is a lane that nobody can shrink under us. */
struct lane_memory *lane_map(int fd);
void lane_unmap(struct lane_memory *memory);

/* Sets `*written` to how many packets fitted. If not all did, the reader will wake us. */
enum lane_result lane_write(struct lane_writer *writer, gpacket_t *const *packets, unsigned count,
                            unsigned *written);
/* After writing. The second says to one caller alone that it must ring the bell. */
bool lane_reader_sleeps(const struct lane_writer *writer);
bool lane_claim_wake_up(const struct lane_writer *writer);
/* Whether more than the first page has been written since the last lane_shrink. */
bool lane_has_grown(const struct lane_writer *writer);
/* Gives back all pages but the first and returns true, unless the lane has grown or is in use. */
bool lane_shrink(struct lane_writer *writer);

enum lane_result lane_read(struct lane_reader *reader, struct pool *pool, struct vpl_input *input);
/* Asks the writer to wake us. False if there is something to read after all. */
bool lane_may_sleep(struct lane_reader *reader);
