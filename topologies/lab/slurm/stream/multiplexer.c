#include "topologies/lab/slurm/stream/multiplexer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "topologies/lab/interrupts.h"
#include "topologies/lab/slurm/stream/protocol.h"

enum { PIECE = 32 << 10, WINDOW = 8 * PIECE, ACKNOWLEDGED_FROM = 2 * PIECE };
enum { WATCH_IN, WATCH_OUT, WATCH_LISTENER, WATCH_SIGNALS, WATCH_CHANNELS };

struct channel {
    uint64_t id;
    struct endpoint end;
    bool announced; /* the other side knows of it */
    bool closing;   /* the other side has closed it */
    bool ended;
    struct text pending; /* for the endpoint */
    size_t under_way, unacknowledged;
};

struct multiplexer {
    struct multiplexer_ends ends;
    struct text received, outgoing;
    VECTOR(struct channel) channels;
    uint64_t last_id;
    bool heard; /* silence counts from the first frame, since Slurm may be slow to start */
    unsigned silent_beats; /* not seconds, so that a job survives being suspended */
};

static void put_frame(struct multiplexer *mux, char kind, uint64_t id, const char *bytes,
                      size_t length)
{
    text_printf(&mux->outgoing, "@%c%ju ", kind, (uintmax_t)id);
    bytes_encode(&mux->outgoing, bytes, length);
    text_append(&mux->outgoing, "\n");
}

static void serve_first_line(struct multiplexer *mux, struct channel *channel)
{
    char *line = channel->pending.bytes, *end = memchr(line, '\n', channel->pending.length);
    if (!end)
        return;
    *end = '\0';
    struct text answer = {0};
    channel->end = mux->ends.serve(mux->ends.context, line, &answer);
    text_remove_front(&channel->pending, (size_t)(end + 1 - line));
    if (answer.length)
        put_frame(mux, 'd', channel->id, answer.bytes, answer.length);
    channel->under_way += answer.length;
    channel->ended = channel->end.fd < 0;
    text_free(&answer);
}

static void take_channel_frame(struct multiplexer *mux, struct channel *channel, char kind,
                               const char *data)
{
    if (kind == 'd' && *data) {
        bytes_decode(&channel->pending, data);
        if (channel->end.fd < 0)
            serve_first_line(mux, channel);
    } else if (kind == 'a') {
        channel->under_way -= MIN(strtoul(data, NULL, 10), channel->under_way);
    } else if (kind == 'c') {
        channel->closing = true;
        channel->ended = channel->end.fd < 0;
        if (channel->end.worker)
            kill(channel->end.worker, SIGHUP);
    }
}

static void take_line(struct multiplexer *mux, char *line)
{
    if (line[0] != '@' || !line[1]) {
        fprintf(stderr, "%s\n", line);
        return;
    }
    char *data;
    uint64_t id = strtoull(line + 2, &data, 10);
    mux->heard = true;
    mux->silent_beats = 0;
    if (line[1] == 'n')
        put_frame(mux, 'b', 0, "", 0);
    if (line[1] == 'o' && mux->ends.serve)
        VECTOR_PUSH(&mux->channels, (struct channel){id, {-1}, .announced = true});
    VECTOR_FOREACH (channel, &mux->channels)
        if (channel->id == id && !channel->ended)
            take_channel_frame(mux, channel, line[1], data + (*data == ' '));
}

static bool would_block(void)
{
    return errno == EAGAIN || errno == EINTR;
}

static bool read_stream(struct multiplexer *mux)
{
    char bytes[2 * PIECE];
    ssize_t length = read(mux->ends.in, bytes, sizeof bytes);
    if (length <= 0)
        return length < 0 && would_block();
    struct text *received = &mux->received;
    text_append_bytes(received, bytes, (size_t)length);
    size_t taken = 0;
    for (char *end; (end = memchr(received->bytes + taken, '\n', received->length - taken));) {
        *end = '\0';
        take_line(mux, received->bytes + taken);
        taken = (size_t)(end + 1 - received->bytes);
    }
    text_remove_front(received, taken);
    if (received->length)
        put_frame(mux, 'n', 0, "", 0);
    return true;
}

/* A reader that has gone raises SIGPIPE, which ends the work as any interrupt does. */
static void write_stream(struct multiplexer *mux)
{
    struct text *outgoing = &mux->outgoing;
    ssize_t length = outgoing->length ? write(mux->ends.out, outgoing->bytes, outgoing->length) : 0;
    if (length > 0)
        text_remove_front(outgoing, (size_t)length);
}

/* The opening goes with the first bytes: srun's TCP would hold a second small write back. */
static void read_channel(struct multiplexer *mux, struct channel *channel)
{
    char bytes[PIECE];
    ssize_t length = recv(channel->end.fd, bytes, sizeof bytes, MSG_DONTWAIT);
    if (length <= 0) {
        channel->ended |= length == 0 || !would_block();
        return;
    }
    if (!channel->announced)
        put_frame(mux, 'o', channel->id, "", 0);
    channel->announced = true;
    put_frame(mux, 'd', channel->id, bytes, (size_t)length);
    channel->under_way += (size_t)length;
}

static void write_channel(struct multiplexer *mux, struct channel *channel)
{
    struct text *pending = &channel->pending;
    ssize_t sent =
        send(channel->end.fd, pending->bytes, pending->length, MSG_DONTWAIT | MSG_NOSIGNAL);
    size_t taken = sent >= 0 ? (size_t)sent : would_block() ? 0 : pending->length;
    text_remove_front(pending, taken);
    channel->unacknowledged += taken;
    if (channel->unacknowledged < ACKNOWLEDGED_FROM)
        return;
    struct word count = word_printf("%zu", channel->unacknowledged);
    put_frame(mux, 'a', channel->id, count.text, strlen(count.text));
    channel->unacknowledged = 0;
}

static void close_channel(struct multiplexer *mux, struct channel *channel)
{
    if (channel->announced)
        put_frame(mux, 'c', channel->id, "", 0);
    if (channel->end.fd >= 0)
        close(channel->end.fd);
    text_free(&channel->pending);
}

static void deliver(struct multiplexer *mux)
{
    size_t kept = 0;
    VECTOR_FOREACH (channel, &mux->channels) {
        if (channel->pending.length && channel->end.fd >= 0)
            write_channel(mux, channel);
        if (channel->ended || (channel->closing && channel->pending.length == 0))
            close_channel(mux, channel);
        else
            mux->channels.items[kept++] = *channel;
    }
    mux->channels.count = kept;
}

static struct pollfd watch_channel(const struct channel *channel)
{
    bool reads = channel->under_way < WINDOW && !channel->closing;
    short events = (short)((reads ? POLLIN : 0) | (channel->pending.length ? POLLOUT : 0));
    return (struct pollfd){events ? channel->end.fd : -1, events};
}

/* Waits once, and reads what has come. False at the end of the stream. */
static bool take_turn(struct multiplexer *mux, int signals, nanos_t timeout)
{
    size_t count = mux->channels.count;
    struct pollfd *watched = xcalloc(WATCH_CHANNELS + count, sizeof *watched);
    watched[WATCH_IN] = (struct pollfd){mux->ends.in, POLLIN};
    watched[WATCH_OUT] = (struct pollfd){mux->outgoing.length ? mux->ends.out : -1, POLLOUT};
    watched[WATCH_LISTENER] = (struct pollfd){mux->ends.listener, POLLIN};
    watched[WATCH_SIGNALS] = (struct pollfd){signals, POLLIN};
    for (size_t i = 0; i < count; i++)
        watched[WATCH_CHANNELS + i] = watch_channel(&mux->channels.items[i]);
    struct timespec limit = nanos_to_timespec(timeout);
    ppoll(watched, WATCH_CHANNELS + count, &limit, NULL);

    for (size_t i = 0; i < count; i++)
        if (watched[WATCH_CHANNELS + i].events & POLLIN && watched[WATCH_CHANNELS + i].revents)
            read_channel(mux, &mux->channels.items[i]);
    int fd = watched[WATCH_LISTENER].revents ? accept4(mux->ends.listener, NULL, NULL, SOCK_CLOEXEC)
                                             : -1;
    if (fd >= 0)
        VECTOR_PUSH(&mux->channels, (struct channel){++mux->last_id, {fd}});
    bool open = !watched[WATCH_IN].revents || read_stream(mux);
    free(watched);
    return open;
}

static enum stream_end carry(struct multiplexer *mux, int signals)
{
    for (nanos_t next_beat = 0; !process_interrupted();) {
        nanos_t now = clock_now(NULL);
        if (now >= next_beat) {
            if (mux->heard && ++mux->silent_beats > STREAM_SILENT_SECONDS_MAX)
                return STREAM_SILENT;
            put_frame(mux, 'b', 0, "", 0);
            next_beat = now + SECOND;
        }
        write_stream(mux);
        if (!take_turn(mux, signals, next_beat - now))
            return STREAM_CLOSED;
        deliver(mux);
    }
    return STREAM_INTERRUPTED;
}

enum stream_end multiplexer_run(struct multiplexer_ends ends)
{
    struct multiplexer mux = {ends};
    fcntl(ends.in, F_SETFL, O_NONBLOCK);
    fcntl(ends.out, F_SETFL, O_NONBLOCK);
    sigset_t ending;
    sigemptyset(&ending);
    sigaddset(&ending, SIGTERM);
    int signals = signalfd(-1, &ending, SFD_CLOEXEC);

    enum stream_end result = carry(&mux, signals);
    VECTOR_FOREACH (channel, &mux.channels)
        close_channel(&mux, channel);
    free(mux.channels.items);
    text_free(&mux.received);
    text_free(&mux.outgoing);
    close(signals);
    return result;
}
