/*
 * The ring wire: two channels of shared memory between two nodes.
 *
 * The ends meet at a Unix socket, and each greets the other with the sealed memory file of the
 * channel that it will write. The connection then stays as carrier, and as a bell for an end that
 * sleeps. Unlike a shared eventfd, it is nothing that the peer could switch to blocking. Whatever
 * goes wrong, the cure is to hang up and meet again with new channels.
 */
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text/words.h"
#include "vpl/channel.h"
#include "vpl/rendezvous.h"

#define GREETING "grouter ring 1"
#define SHRINK_INTERVAL (3 * SECOND) /* longer than a large lab leaves a router waiting */
#define LINGER_MAX (200 * MICROSECOND)

struct ring {
    struct vpl wire;
    struct rendezvous rendezvous;
    struct channel_reader reader; /* has memory once the peer has greeted us */
    nanos_t shrink_at;
    nanos_t flood_began; /* at the first full batch since the channel was empty; else 0 */

    /* Keeps the receiving thread from taking the channel or the connection away during a send. */
    pthread_mutex_t sending;
    struct channel_writer writer; /* has memory once we have greeted the peer */
    unsigned wake_ups_owed;       /* these too need the channel and the connection */
    pthread_cond_t none_owed;
    atomic_bool grown;
};

union one_descriptor {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
};

static bool send_greeting(int connection, int channel)
{
    union one_descriptor control = {0};
    control.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof channel), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&control.header), &channel, sizeof channel);

    struct msghdr message = {.msg_iov = &(struct iovec){GREETING, sizeof GREETING},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    return sendmsg(connection, &message, MSG_NOSIGNAL) > 0;
}

/* The peer's channel, or NULL if the message is anything else. */
static struct channel_memory *receive_greeting(int connection)
{
    char text[sizeof GREETING + 1];
    union one_descriptor control = {0};
    /* Without the padding there is room for one descriptor only, and the kernel closes others. */
    struct msghdr message = {.msg_iov = &(struct iovec){text, sizeof text},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t length = recvmsg(connection, &message, MSG_CMSG_CLOEXEC);
    if (length < 0 || control.header.cmsg_type != SCM_RIGHTS)
        return NULL;

    int channel;
    memcpy(&channel, CMSG_DATA(&control.header), sizeof channel);
    bool understood = length == sizeof GREETING && memcmp(text, GREETING, sizeof GREETING) == 0;
    struct channel_memory *memory = understood ? channel_map(channel) : NULL;
    close(channel);
    return memory;
}

static void hang_up(struct ring *ring)
{
    pthread_mutex_lock(&ring->sending);
    vpl_set_carrier(&ring->wire, false);
    while (ring->wake_ups_owed)
        pthread_cond_wait(&ring->none_owed, &ring->sending);
    pthread_mutex_unlock(&ring->sending);

    rendezvous_hang_up(&ring->rendezvous);
    channel_unmap(ring->writer.memory);
    channel_unmap(ring->reader.memory);
    ring->writer = (struct channel_writer){0};
    ring->reader = (struct channel_reader){0};
    atomic_store(&ring->grown, false);
}

static void greet(struct ring *ring)
{
    int channel = channel_create(&ring->writer.memory);
    if (channel < 0 || !send_greeting(ring->rendezvous.connection, channel))
        hang_up(ring);
    close_descriptor(&channel);
}

/* What poll says of the connection. */
static short await_peer(struct ring *ring, nanos_t timeout)
{
    struct pollfd fds[2] = {{.fd = ring->rendezvous.connection, .events = POLLIN | POLLRDHUP}};
    vpl_wait(&ring->wire, fds, 1, timeout);
    return fds[0].revents;
}

/* Takes the next step towards carrier. */
static void connect_peer(struct ring *ring, bool wait)
{
    if (!ring->writer.memory) {
        if (ring->rendezvous.connection >= 0 ||
            rendezvous_seek(&ring->rendezvous, &ring->wire, wait))
            greet(ring);
        return;
    }
    short events = await_peer(ring, wait ? NEVER : 0);
    if (!events)
        return;
    ring->reader.memory = events == POLLIN ? receive_greeting(ring->rendezvous.connection) : NULL;
    if (!ring->reader.memory) {
        hang_up(ring);
        return;
    }
    rendezvous_succeeded(&ring->rendezvous);
    vpl_set_carrier(&ring->wire, true);
}

/* A full socket already holds a wake-up for the peer, so a failure does not matter. */
static void send_wake_up(const struct ring *ring)
{
    send(ring->rendezvous.connection, "", 1, MSG_NOSIGNAL);
}

/* Gives back the pages of a burst once it is over. Returns how long the caller may sleep. */
static nanos_t shrink_when_quiet(struct ring *ring)
{
    if (!atomic_load(&ring->grown))
        return NEVER;

    nanos_t now = clock_now(NULL);
    if (now >= ring->shrink_at) {
        pthread_mutex_lock(&ring->sending);
        atomic_store(&ring->grown, !channel_shrink(&ring->writer));
        pthread_mutex_unlock(&ring->sending);
        ring->shrink_at = now + SHRINK_INTERVAL;
    }
    return ring->shrink_at - now;
}

/* Returns whether anything came of it. */
static bool read_channel(struct ring *ring, struct pool *pool, struct vpl_input *input)
{
    enum channel_result result = channel_read(&ring->reader, pool, input);
    if (result == CHANNEL_WAKE_PEER)
        send_wake_up(ring);
    if (unlikely(result == CHANNEL_BROKEN)) {
        input->malformed++;
        hang_up(ring);
    }
    if (batch_is_full(&input->batch) && !ring->flood_began)
        ring->flood_began = clock_now(NULL);
    return input->batch.count || input->malformed;
}

/*
 * After a flood the next is usually near, and a wake-up would cost the sender as much as hundreds
 * of packets. So the reader keeps looking, for no longer than the flood kept it busy, and lets any
 * other thread go first. Returns whether anything came.
 */
static bool linger(struct ring *ring, struct pool *pool, struct vpl_input *input)
{
    nanos_t began = clock_now(NULL), longest = MIN(began - ring->flood_began, LINGER_MAX);
    ring->flood_began = 0;
    while (input->lingered < longest && !channel_has_news(&ring->reader)) {
        sched_yield();
        input->lingered = clock_now(NULL) - began;
    }
    return read_channel(ring, pool, input);
}

static void ring_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    struct ring *ring = (struct ring *)wire;
    if (unlikely(!ring->reader.memory)) {
        connect_peer(ring, wait);
        return;
    }
    if (read_channel(ring, pool, input) || (wait && ring->flood_began && linger(ring, pool, input)))
        return;

    nanos_t timeout = shrink_when_quiet(ring);
    short events = await_peer(ring, wait && channel_may_sleep(&ring->reader) ? timeout : 0);
    char bell;
    if (events == POLLIN)
        recv(ring->rendezvous.connection, &bell, sizeof bell, 0);
    /* What a peer sent before it left is still delivered. */
    if (!read_channel(ring, pool, input) && events & ~POLLIN)
        hang_up(ring);
}

static enum channel_result write_channel(struct ring *ring, gpacket_t *const *packets,
                                         unsigned count, unsigned *written)
{
    enum channel_result result = channel_write(&ring->writer, packets, count, written);
    if (unlikely(result == CHANNEL_BROKEN)) /* both receiving threads notice this, and hang up */
        shutdown(ring->rendezvous.connection, SHUT_RDWR);
    if (!atomic_load(&ring->grown) && channel_has_grown(&ring->writer)) {
        atomic_store(&ring->grown, true);
        vpl_interrupt(&ring->wire);
    }
    return result;
}

static unsigned ring_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                          enum drop_reason *outcomes)
{
    struct ring *ring = (struct ring *)wire;
    unsigned written = 0;

    pthread_mutex_lock(&ring->sending);
    bool connected =
        vpl_carrier(wire) && write_channel(ring, packets, count, &written) != CHANNEL_BROKEN;
    pthread_mutex_unlock(&ring->sending);

    if (likely(connected))
        return written;
    for (unsigned i = 0; i < count; i++)
        outcomes[i] = DROP_WIRE_NO_PEER;
    return count;
}

static bool ring_promise_wake_up(struct vpl *wire)
{
    struct ring *ring = (struct ring *)wire;
    pthread_mutex_lock(&ring->sending);
    bool owed = vpl_carrier(wire) && channel_reader_sleeps(&ring->writer);
    ring->wake_ups_owed += owed;
    pthread_mutex_unlock(&ring->sending);
    return owed;
}

/* Whichever sender gets here first wakes the peer, since another may have lost the processor. */
static void ring_wake_peer(struct vpl *wire)
{
    struct ring *ring = (struct ring *)wire;
    if (channel_claim_wake_up(&ring->writer))
        send_wake_up(ring);
    pthread_mutex_lock(&ring->sending);
    if (--ring->wake_ups_owed == 0)
        pthread_cond_signal(&ring->none_owed);
    pthread_mutex_unlock(&ring->sending);
}

static bool ring_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    struct ring *ring = (struct ring *)wire;
    pthread_mutex_init(&ring->sending, NULL);
    pthread_cond_init(&ring->none_owed, NULL);
    if (!rendezvous_open(&ring->rendezvous, config->path, RENDEZVOUS_PEERS, error))
        return false;

    struct rlimit file_size;
    if (getrlimit(RLIMIT_FSIZE, &file_size) == 0 &&
        file_size.rlim_cur < sizeof(struct channel_memory))
        return fail(error, "a ring's memory counts as a file of %zu KiB; raise ulimit -f",
                    howmany(sizeof(struct channel_memory), 1024));
    return true;
}

static void ring_close(struct vpl *wire)
{
    struct ring *ring = (struct ring *)wire;
    rendezvous_close(&ring->rendezvous);
    pthread_cond_destroy(&ring->none_owed);
    pthread_mutex_destroy(&ring->sending);
}

static void ring_resume(struct vpl *wire)
{
    connect_peer((struct ring *)wire, false);
}

static void ring_pause(struct vpl *wire)
{
    hang_up((struct ring *)wire);
}

static void ring_describe(const struct vpl_config *config, struct text *options)
{
    text_append(options, "-ring ");
    words_append_quoted(options, config->path);
}

const struct vpl_driver ring_driver = {
    .name = "ring",
    .size = sizeof(struct ring),
    .carries_offload = true,
    .open = ring_open,
    .close = ring_close,
    .resume = ring_resume,
    .pause = ring_pause,
    .receive = ring_receive,
    .send = ring_send,
    .promise_wake_up = ring_promise_wake_up,
    .wake_peer = ring_wake_peer,
    .describe = ring_describe,
};
