#include "vpl/lane.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "vpl/offload.h"

static struct lane_memory *map(int fd)
{
    void *memory =
        mmap(NULL, sizeof(struct lane_memory), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, sizeof(struct lane_memory), MADV_NOHUGEPAGE);
    return memory;
}

int lane_create(struct lane_memory **memory)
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
struct lane_memory *lane_map(int fd)
{
    struct stat status;
    struct statfs system;
    int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || !(seals & F_SEAL_SHRINK))
        return NULL;
    if (fstatfs(fd, &system) != 0 || system.f_type != TMPFS_MAGIC)
        return NULL;
    if (fstat(fd, &status) != 0 || status.st_size != sizeof(struct lane_memory))
        return NULL;
    return map(fd);
}

void lane_unmap(struct lane_memory *memory)
{
    if (memory)
        munmap(memory, sizeof *memory);
}

static uint64_t record_size(uint32_t length)
{
    return sizeof(struct lane_record) + roundup((uint64_t)length, _Alignof(struct lane_record));
}

static bool claim_wake_up(atomic_uint *sleeps)
{
    return atomic_load(sleeps) && atomic_exchange(sleeps, 0);
}

/* False if the reader claims to have gone backwards, or past what is written. */
static bool refresh_tail(struct lane_writer *writer)
{
    uint64_t tail = atomic_load(&writer->memory->tail);
    if (tail < writer->tail || tail > writer->head)
        return false;
    writer->tail = tail;
    return true;
}

static uint64_t bytes_unread(const struct lane_writer *writer)
{
    return writer->head - MAX(writer->tail, writer->restart);
}

static unsigned write_records(struct lane_writer *writer, gpacket_t *const *packets, unsigned count)
{
    uint8_t *records = writer->memory->records;
    uint64_t head = writer->head, limit = head + LANE_CAPACITY - bytes_unread(writer);
    unsigned done = 0;

    for (; done < count; done++) {
        const gpacket_t *packet = packets[done];
        uint32_t length = packet->data.length;
        if (head + record_size(length) > limit)
            break;
        uint8_t *at = records + head % LANE_CAPACITY;
        memcpy(at + offsetof(struct lane_record, length), &length, sizeof length);
        memcpy(at + offsetof(struct lane_record, offload), &packet->frame.offload,
               sizeof packet->frame.offload);
        memcpy(at + sizeof(struct lane_record), packet->data.bytes, length);
        head += record_size(length);
    }
    size_t end = writer->head % LANE_CAPACITY + (head - writer->head);
    writer->reach = MAX(writer->reach, offsetof(struct lane_memory, records) + end);
    writer->head = head;
    return done;
}

enum lane_result lane_write(struct lane_writer *writer, gpacket_t *const *packets, unsigned count,
                            unsigned *written)
{
    struct lane_memory *memory = writer->memory;
    *written = 0;
    if (unlikely(!refresh_tail(writer)))
        return LANE_BROKEN;
    if (bytes_unread(writer) == 0) {
        writer->head = writer->restart = roundup(writer->head, (uint64_t)LANE_CAPACITY);
        atomic_store_explicit(&memory->restart, writer->restart, memory_order_relaxed);
    }

    *written = write_records(writer, packets, count);
    if (unlikely(*written < count)) {
        /* The reader may have made room before it could see the flag, so look once more. */
        atomic_store(&memory->writer_sleeps, 1);
        if (!refresh_tail(writer))
            return LANE_BROKEN;
        *written += write_records(writer, packets + *written, count - *written);
    }
    atomic_store(&memory->head, writer->head);
    return LANE_DONE;
}

bool lane_reader_sleeps(const struct lane_writer *writer)
{
    return atomic_load(&writer->memory->reader_sleeps);
}

bool lane_claim_wake_up(const struct lane_writer *writer)
{
    return claim_wake_up(&writer->memory->reader_sleeps);
}

bool lane_has_grown(const struct lane_writer *writer)
{
    return writer->reach > (size_t)getpagesize();
}

bool lane_shrink(struct lane_writer *writer)
{
    bool quiet = !lane_has_grown(writer) && refresh_tail(writer) && bytes_unread(writer) == 0;
    size_t page = (size_t)getpagesize();
    writer->reach = 0;
    if (quiet)
        madvise((uint8_t *)writer->memory + page, sizeof *writer->memory - page, MADV_REMOVE);
    return quiet;
}

/* Returns the size of the record, or 0 if it is not within the `available` bytes. */
static uint64_t read_record(const uint8_t *at, uint64_t available, struct pool *pool,
                            struct vpl_input *input)
{
    const volatile struct lane_record *record = (const volatile void *)at;
    uint32_t length = record->length;
    if (unlikely(length > PACKET_LENGTH_MAX || record_size(length) > available))
        return 0;

    gpacket_t *packet = vpl_input_copy(input, pool, at + sizeof *record, length);
    if (unlikely(record->offload.checksum_start)) {
        packet->frame.offload = record->offload;
        if (!offload_is_sound(packet)) {
            pool_release(pool, input->batch.packets[--input->batch.count]);
            input->malformed++;
        }
    }
    return record_size(length);
}

enum lane_result lane_read(struct lane_reader *reader, struct pool *pool, struct vpl_input *input)
{
    struct lane_memory *memory = reader->memory;
    uint64_t head = atomic_load(&memory->head);
    if (head == reader->tail)
        return LANE_DONE;

    uint64_t restart = atomic_load_explicit(&memory->restart, memory_order_relaxed);
    uint64_t tail = MAX(reader->tail, restart);
    if (unlikely(head <= tail || head - tail > LANE_CAPACITY || restart % LANE_CAPACITY))
        return LANE_BROKEN;

    uint64_t end = tail + MIN(head - tail, VPL_BATCH_BYTES);
    for (unsigned i = 0; i < BATCH_MAX && tail < end; i++) {
        uint64_t size =
            read_record(memory->records + tail % LANE_CAPACITY, head - tail, pool, input);
        if (unlikely(!size))
            return LANE_BROKEN;
        tail += size;
    }
    reader->tail = tail;
    atomic_store(&memory->tail, tail);

    /* A writer that was woken for every batch of room would do little but sleep and wake. */
    bool roomy = head - tail <= LANE_CAPACITY / 2;
    return roomy && claim_wake_up(&memory->writer_sleeps) ? LANE_WAKE_PEER : LANE_DONE;
}

bool lane_may_sleep(struct lane_reader *reader)
{
    atomic_store(&reader->memory->reader_sleeps, 1);
    return atomic_load(&reader->memory->head) == reader->tail;
}
