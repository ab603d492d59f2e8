#include "vpl/channel.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "vpl/offload.h"

static struct channel_memory *map(int fd)
{
    void *memory =
        mmap(NULL, sizeof(struct channel_memory), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, sizeof(struct channel_memory), MADV_NOHUGEPAGE);
    return memory;
}

int channel_create(struct channel_memory **memory)
{
    int fd = memfd_create("grouter-ring", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    bool sealed = fd >= 0 && fchmod(fd, 0600) == 0 && ftruncate(fd, sizeof **memory) == 0 &&
                  fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0;
    *memory = sealed ? map(fd) : NULL;
    if (!*memory)
        close_descriptor(&fd);
    return fd;
}

/* Touching a page of a file that has shrunk raises SIGBUS, and so may one of a huge-page file. */
struct channel_memory *channel_map(int fd)
{
    struct stat status;
    struct statfs system;
    int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || !(seals & F_SEAL_SHRINK))
        return NULL;
    if (fstatfs(fd, &system) != 0 || system.f_type != TMPFS_MAGIC)
        return NULL;
    if (fstat(fd, &status) != 0 || status.st_size != sizeof(struct channel_memory))
        return NULL;
    return map(fd);
}

void channel_unmap(struct channel_memory *memory)
{
    if (memory)
        munmap(memory, sizeof *memory);
}

static uint64_t record_size(uint32_t length)
{
    return sizeof(struct channel_record) +
           roundup((uint64_t)length, _Alignof(struct channel_record));
}

/* A call to memcpy costs more than the copy of a shortest frame, whose two halves may overlap. */
static inline void copy_frame(uint8_t *to, const uint8_t *from, size_t length)
{
    enum { HALF = 32 };
    if (length < HALF || length > 2 * HALF) {
        memcpy(to, from, length);
        return;
    }
    memcpy(to, from, HALF);
    memcpy(to + length - HALF, from + length - HALF, HALF);
}

static bool claim_wake_up(atomic_uint *sleeps)
{
    return atomic_load(sleeps) && atomic_exchange(sleeps, 0);
}

/* False if the reader claims to have gone backwards, or past what is written. */
static bool refresh_tail(struct channel_writer *writer)
{
    uint64_t tail = atomic_load(&writer->memory->tail);
    if (tail < writer->tail || tail > writer->head)
        return false;
    writer->tail = tail;
    return true;
}

static uint64_t bytes_unread(const struct channel_writer *writer)
{
    return writer->head - MAX(writer->tail, writer->restart);
}

static unsigned write_records(struct channel_writer *writer, gpacket_t *const *packets,
                              unsigned count)
{
    uint8_t *records = writer->memory->records;
    uint64_t head = writer->head, limit = head + CHANNEL_CAPACITY - bytes_unread(writer);
    unsigned done = 0;

    for (; done < count; done++) {
        const gpacket_t *packet = packets[done];
        uint32_t length = packet->data.length;
        if (head + record_size(length) > limit)
            break;
        uint8_t *at = records + head % CHANNEL_CAPACITY;
        memcpy(at + offsetof(struct channel_record, length), &length, sizeof length);
        memcpy(at + offsetof(struct channel_record, offload), &packet->frame.offload,
               sizeof packet->frame.offload);
        copy_frame(at + sizeof(struct channel_record), packet->data.bytes, length);
        head += record_size(length);
    }
    size_t end = writer->head % CHANNEL_CAPACITY + (head - writer->head);
    writer->reach = MAX(writer->reach, offsetof(struct channel_memory, records) + end);
    writer->head = head;
    return done;
}

enum channel_result channel_write(struct channel_writer *writer, gpacket_t *const *packets,
                                  unsigned count, unsigned *written)
{
    struct channel_memory *memory = writer->memory;
    *written = 0;
    if (unlikely(!refresh_tail(writer)))
        return CHANNEL_BROKEN;
    if (bytes_unread(writer) == 0) {
        writer->head = writer->restart = roundup(writer->head, (uint64_t)CHANNEL_CAPACITY);
        atomic_store_explicit(&memory->restart, writer->restart, memory_order_relaxed);
    }

    *written = write_records(writer, packets, count);
    if (unlikely(*written < count)) {
        /* The reader may have made room before it could see the flag, so look once more. */
        atomic_store(&memory->writer_sleeps, 1);
        if (!refresh_tail(writer))
            return CHANNEL_BROKEN;
        *written += write_records(writer, packets + *written, count - *written);
    }
    atomic_store(&memory->head, writer->head);
    return CHANNEL_DONE;
}

bool channel_reader_sleeps(const struct channel_writer *writer)
{
    return atomic_load(&writer->memory->reader_sleeps);
}

bool channel_claim_wake_up(const struct channel_writer *writer)
{
    return claim_wake_up(&writer->memory->reader_sleeps);
}

bool channel_has_grown(const struct channel_writer *writer)
{
    return writer->reach > (size_t)getpagesize();
}

bool channel_shrink(struct channel_writer *writer)
{
    bool quiet = !channel_has_grown(writer) && refresh_tail(writer) && bytes_unread(writer) == 0;
    size_t page = (size_t)getpagesize();
    writer->reach = 0;
    if (quiet)
        madvise((uint8_t *)writer->memory + page, sizeof *writer->memory - page, MADV_REMOVE);
    return quiet;
}

/* NULL if it claims work that cannot be done. */
static gpacket_t *read_frame(const volatile struct channel_record *record, uint32_t length,
                             struct pool *pool)
{
    gpacket_t *packet = pool_take(pool, length);
    copy_frame(packet->data.bytes, (const uint8_t *)(record + 1), length);
    if (likely(!record->offload.checksum_start))
        return packet;
    packet->frame.offload = record->offload;
    if (offload_is_sound(packet))
        return packet;
    pool_release(pool, packet);
    return NULL;
}

/* Moves `*tail` on. False if a record runs past the head. */
static bool read_records(const uint8_t *records, uint64_t *tail, uint64_t head, struct pool *pool,
                         struct vpl_input *input)
{
    uint64_t at = *tail, end = at + MIN(head - at, VPL_BATCH_BYTES);
    gpacket_t **next = input->batch.packets;
    bool sound = true;
    for (unsigned i = 0; i < BATCH_MAX && at < end; i++) {
        const volatile struct channel_record *record =
            (const volatile void *)(records + at % CHANNEL_CAPACITY);
        uint32_t length = record->length;
        at += record_size(length);
        sound = length <= PACKET_LENGTH_MAX && at <= head;
        if (unlikely(!sound))
            break;
        gpacket_t *packet = read_frame(record, length, pool);
        if (likely(packet))
            *next++ = packet;
        else
            input->malformed++;
    }
    input->batch.count = (unsigned)(next - input->batch.packets);
    *tail = at;
    return sound;
}

enum channel_result channel_read(struct channel_reader *reader, struct pool *pool,
                                 struct vpl_input *input)
{
    struct channel_memory *memory = reader->memory;
    uint64_t head = atomic_load(&memory->head);
    if (head == reader->tail)
        return CHANNEL_DONE;

    uint64_t restart = atomic_load_explicit(&memory->restart, memory_order_relaxed);
    uint64_t tail = MAX(reader->tail, restart);
    if (unlikely(head <= tail || head - tail > CHANNEL_CAPACITY || restart % CHANNEL_CAPACITY))
        return CHANNEL_BROKEN;

    if (unlikely(!read_records(memory->records, &tail, head, pool, input)))
        return CHANNEL_BROKEN;
    reader->tail = tail;
    atomic_store(&memory->tail, tail);

    /* A writer that was woken for every batch of room would do little but sleep and wake. */
    bool roomy = head - tail <= CHANNEL_CAPACITY / 2;
    return roomy && claim_wake_up(&memory->writer_sleeps) ? CHANNEL_WAKE_PEER : CHANNEL_DONE;
}

bool channel_has_news(const struct channel_reader *reader)
{
    return atomic_load(&reader->memory->head) != reader->tail;
}

bool channel_may_sleep(struct channel_reader *reader)
{
    atomic_store(&reader->memory->reader_sleeps, 1);
    return !channel_has_news(reader);
}
