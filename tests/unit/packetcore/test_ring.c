/* The ring wire with both ends in this process, and its channels under a peer that scribbles. */
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/net/bytes.h"
#include "base/random.h"
#include "base/system/unixsocket.h"
#include "tests/unit/support/test.h"
#include "vpl/channel.h"
#include "vpl/offload.h"

struct bench {
    char folder[32], path[64];
    struct vpl *a, *b;
    struct pool pool;
};

static struct vpl *open_end(const struct bench *bench)
{
    struct vpl *wire = vpl_connect(&(struct vpl_config){VPL_RING, bench->path}, NULL);
    REQUIRE(wire);
    vpl_resume(wire);
    return wire;
}

static void release(struct pool *pool, const struct batch *batch)
{
    for (unsigned i = 0; i < batch->count; i++)
        pool_release(pool, batch->packets[i]);
}

/* How many frames one look brings. */
static unsigned look(struct bench *bench, struct vpl *wire)
{
    struct vpl_input input;
    vpl_recvfrom(wire, &bench->pool, &input, false);
    release(&bench->pool, &input.batch);
    return input.batch.count;
}

static void await_carrier(struct bench *bench)
{
    nanos_t deadline = clock_now(NULL) + 20 * SECOND;
    while (!vpl_carrier(bench->a) || !vpl_carrier(bench->b)) {
        REQUIRE(clock_now(NULL) < deadline);
        look(bench, bench->a);
        look(bench, bench->b);
    }
}

static void set_up(struct bench *bench)
{
    *bench = (struct bench){.folder = "/tmp/ring-XXXXXX"};
    REQUIRE(mkdtemp(bench->folder));
    snprintf(bench->path, sizeof bench->path, "%s/wire", bench->folder);
    bench->a = open_end(bench);
    bench->b = open_end(bench);
    await_carrier(bench);
}

static void tear_down(struct bench *bench)
{
    vpl_close(bench->a);
    vpl_close(bench->b);
    pool_drain(&bench->pool);
    CHECK_INT(rmdir(bench->folder), 0);
}

/* Mostly short, now and then as long as can be. */
static uint32_t length_of(uint32_t number)
{
    return 8 + (uint32_t)(hash_mix(number) % (number % 97 ? 200 : PACKET_LENGTH_MAX - 7));
}

static gpacket_t *numbered_frame(struct pool *pool, uint32_t number)
{
    gpacket_t *packet = pool_take(pool, length_of(number));
    memset(packet->data.bytes, (uint8_t)number, packet->data.length);
    store_be32(packet->data.bytes, number);
    return packet;
}

static bool is_numbered_frame(const gpacket_t *packet, uint32_t number)
{
    const uint8_t *bytes = packet->data.bytes;
    return packet->data.length == length_of(number) && load_be32(bytes) == number &&
           bytes[4] == (uint8_t)number && memcmp(bytes + 4, bytes + 5, length_of(number) - 5) == 0;
}

/* False if the wire is full. */
static bool send_frame(struct vpl *wire, struct pool *pool, uint32_t number,
                       enum drop_reason *outcome)
{
    gpacket_t *packet = numbered_frame(pool, number);
    struct vpl_sleepers sleepers = {0};
    unsigned taken = vpl_sendto(wire, &packet, 1, outcome, &sleepers);
    vpl_wake_sleepers(&sleepers);
    pool_release(pool, packet);
    return taken == 1;
}

enum { STREAM_LENGTH = 40000 };

static void *send_stream(void *wire)
{
    struct pool pool = {0};
    struct vpl_input nothing;
    enum drop_reason outcome;
    for (uint32_t number = 0; number < STREAM_LENGTH; number++)
        while (!send_frame(wire, &pool, number, &outcome))
            vpl_recvfrom(wire, &pool, &nothing, true);
    pool_drain(&pool);
    return NULL;
}

/* Both threads sleep whenever they can, so a lost wake-up would stop this test. */
TEST(a_stream_arrives_whole_and_in_order)
{
    struct bench bench;
    pthread_t sender;
    uint32_t received = 0, intact = 0;
    set_up(&bench);
    REQUIRE(pthread_create(&sender, NULL, send_stream, bench.a) == 0);
    while (received < STREAM_LENGTH && vpl_carrier(bench.b)) {
        struct vpl_input input;
        vpl_recvfrom(bench.b, &bench.pool, &input, true);
        for (unsigned i = 0; i < input.batch.count; i++)
            intact += is_numbered_frame(input.batch.packets[i], received++);
        release(&bench.pool, &input.batch);
    }
    pthread_join(sender, NULL);
    CHECK_INT(intact, STREAM_LENGTH);
    tear_down(&bench);
}

TEST(a_full_wire_loses_nothing_even_if_the_sender_leaves)
{
    struct bench bench;
    enum drop_reason outcome;
    uint32_t sent = 0, received = 0;
    set_up(&bench);
    while (send_frame(bench.a, &bench.pool, sent, &outcome))
        sent++;
    vpl_pause(bench.a);
    while (vpl_carrier(bench.b))
        received += look(&bench, bench.b);
    CHECK(sent > 1000);
    CHECK_INT(received, sent);
    tear_down(&bench);
}

TEST(either_end_pauses_or_restarts)
{
    struct bench bench;
    set_up(&bench);
    for (unsigned round = 0; round < 8; round++) {
        struct vpl **end = round % 2 ? &bench.a : &bench.b, *other = round % 2 ? bench.b : bench.a;
        enum drop_reason outcome;
        vpl_pause(*end);
        look(&bench, other);
        CHECK(!vpl_carrier(other));
        CHECK(send_frame(other, &bench.pool, 1, &outcome));
        CHECK_INT(outcome, DROP_WIRE_NO_PEER);

        if (round >= 4) {
            vpl_close(*end);
            *end = open_end(&bench);
        }
        vpl_resume(*end);
        await_carrier(&bench);
        CHECK_INT(look(&bench, *end), 0);
        CHECK(send_frame(other, &bench.pool, 2, &outcome));
        CHECK_INT(look(&bench, *end), 1);
    }
    tear_down(&bench);
}

TEST(an_interrupt_before_the_sleep_is_not_lost)
{
    struct bench bench;
    struct vpl_input input;
    set_up(&bench);
    vpl_interrupt(bench.a);
    look(&bench, bench.a);
    vpl_recvfrom(bench.a, &bench.pool, &input, true);
    CHECK_INT(input.batch.count, 0);
    tear_down(&bench);
}

static void *restart_end(void *context)
{
    const struct bench *bench = context;
    struct vpl *wire = vpl_connect(&(struct vpl_config){VPL_RING, bench->path}, NULL);
    if (wire)
        vpl_resume(wire);
    return wire;
}

TEST(ends_that_start_together_meet_with_or_without_a_dead_socket)
{
    struct bench bench;
    set_up(&bench);
    for (unsigned round = 0; round < 100; round++) {
        pthread_t thread;
        void *other;
        vpl_close(bench.a);
        vpl_close(bench.b);
        if (round % 2)
            close(unix_listen(bench.path, SOCK_SEQPACKET, NULL));
        REQUIRE(pthread_create(&thread, NULL, restart_end, &bench) == 0);
        bench.a = restart_end(&bench);
        pthread_join(thread, &other);
        bench.b = other;
        REQUIRE(bench.a && bench.b);
        await_carrier(&bench);
    }
    tear_down(&bench);
}

/* Both ends of one channel. */
struct loop_channel {
    int fd;
    struct channel_writer writer;
    struct channel_reader reader;
    struct pool pool;
};

static void channel_set_up(struct loop_channel *channel)
{
    *channel = (struct loop_channel){0};
    channel->fd = channel_create(&channel->writer.memory);
    channel->reader.memory = channel_map(channel->fd);
    REQUIRE(channel->reader.memory);
}

static void channel_tear_down(struct loop_channel *channel)
{
    channel_unmap(channel->writer.memory);
    channel_unmap(channel->reader.memory);
    close(channel->fd);
    pool_drain(&channel->pool);
}

static enum channel_result put(struct loop_channel *channel, uint32_t length, unsigned *written)
{
    gpacket_t *packet = pool_take(&channel->pool, length);
    memset(packet->data.bytes, 0, length);
    enum channel_result result = channel_write(&channel->writer, &packet, 1, written);
    pool_release(&channel->pool, packet);
    return result;
}

static enum channel_result get(struct loop_channel *channel)
{
    struct vpl_input input = {0};
    enum channel_result result = channel_read(&channel->reader, &channel->pool, &input);
    for (unsigned i = 0; i < input.batch.count; i++)
        CHECK(offload_is_sound(input.batch.packets[i]));
    release(&channel->pool, &input.batch);
    return result;
}

static int64_t pages_in_use(const struct loop_channel *channel)
{
    struct stat status;
    REQUIRE(fstat(channel->fd, &status) == 0);
    return status.st_blocks * 512 / getpagesize();
}

TEST(a_quiet_channel_keeps_to_one_page_and_returns_to_it_after_a_burst)
{
    struct loop_channel channel;
    unsigned written;
    channel_set_up(&channel);
    for (unsigned i = 0; i < 5000; i++) {
        put(&channel, 1514, &written);
        get(&channel);
    }
    CHECK_INT(pages_in_use(&channel), 1);

    for (unsigned i = 0; i < BATCH_MAX; i++)
        put(&channel, 4000, &written);
    CHECK(!channel_shrink(&channel.writer)); /* it has just grown */
    CHECK(!channel_shrink(&channel.writer)); /* it holds frames */
    get(&channel);
    CHECK(pages_in_use(&channel) > 1);
    CHECK(channel_shrink(&channel.writer));
    CHECK_INT(pages_in_use(&channel), 1);
    channel_tear_down(&channel);
}

TEST(a_peer_is_woken_only_when_it_sleeps_and_a_writer_only_for_much_room)
{
    struct loop_channel channel;
    unsigned written;
    channel_set_up(&channel);
    CHECK(!channel_reader_sleeps(&channel.writer));
    CHECK(channel_may_sleep(&channel.reader));
    put(&channel, 64, &written);
    CHECK(channel_reader_sleeps(&channel.writer));
    CHECK(channel_claim_wake_up(&channel.writer));
    CHECK(!channel_claim_wake_up(&channel.writer));
    CHECK(!channel_may_sleep(&channel.reader));
    put(&channel, 64, &written);
    while (written)
        REQUIRE(put(&channel, 64, &written) == CHANNEL_DONE);

    while (get(&channel) == CHANNEL_DONE)
        REQUIRE(channel.reader.tail < channel.writer.head);
    CHECK_NEAR(channel.reader.tail, (double)CHANNEL_CAPACITY / 2, 8192);
    channel_tear_down(&channel);
}

TEST(scribbling_breaks_the_channel_and_nothing_else)
{
    struct random random = {1};
    unsigned broken = 0, written;
    for (unsigned round = 0; round < 300; round++) {
        struct loop_channel channel;
        channel_set_up(&channel);
        uint8_t *memory = (uint8_t *)channel.writer.memory;
        bool intact = true;
        for (unsigned step = 0; step < 100 && intact; step++) {
            intact = put(&channel, random_below(&random, 60), &written) != CHANNEL_BROKEN;
            memory[random_below(&random, offsetof(struct channel_memory, records) + 64)] =
                (uint8_t)random_next(&random);
            intact = intact && get(&channel) != CHANNEL_BROKEN;
        }
        broken += !intact;
        channel_tear_down(&channel);
    }
    CHECK(broken > 200);
}

TEST(memory_that_could_shrink_or_is_too_small_is_refused)
{
    int unsealed = memfd_create("unsealed", MFD_ALLOW_SEALING);
    int small = memfd_create("small", MFD_ALLOW_SEALING);
    CHECK_INT(ftruncate(unsealed, sizeof(struct channel_memory)), 0);
    CHECK_INT(ftruncate(small, 4096), 0);
    CHECK_INT(fcntl(small, F_ADD_SEALS, F_SEAL_SHRINK), 0);
    CHECK(!channel_map(unsealed));
    CHECK(!channel_map(small));
    close(unsealed);
    close(small);

    struct loop_channel channel;
    channel_set_up(&channel);
    CHECK_INT(ftruncate(channel.fd, 0), -1);
    channel_tear_down(&channel);
}
