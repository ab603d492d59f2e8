/*
 * The socket wire: version 3 of the UML switch protocol, as client or as server for one client.
 *
 * Over a stream socket the client says where its datagram socket is, and the server answers with
 * its own. Frames then travel as datagrams, and the stream stays open as the carrier. Our datagram
 * socket is a file, since vde_switch cannot reach an abstract one, and it lasts as long as the
 * wire.
 */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/system/unixsocket.h"
#include "base/text/words.h"
#include "vpl/datagrams.h"
#include "vpl/rendezvous.h"

#define REQUEST_MAGIC 0xfeedface
enum { REQUEST_VERSION = 3 };

/* In host order. Some clients leave out the padding at the end, and some add a description. */
struct request {
    uint32_t magic, version, type;
    struct sockaddr_un address;
};

struct socket_wire {
    struct vpl wire;
    struct rendezvous rendezvous;
    struct datagrams datagrams;
    struct sockaddr_un address;
    bool greeting; /* connected, and waiting for the peer's address */
    size_t heard;  /* how much of `message` has come */
    union {
        struct request request;
        struct sockaddr_un answer;
    } message;

    /* Keeps the receiving thread from giving the datagram socket another peer during a send. */
    pthread_mutex_t sending;
};

static bool is_server(const struct socket_wire *sock)
{
    return sock->rendezvous.listener >= 0;
}

static void hang_up(struct socket_wire *sock)
{
    pthread_mutex_lock(&sock->sending);
    vpl_set_carrier(&sock->wire, false);
    pthread_mutex_unlock(&sock->sending);

    sock->greeting = false;
    rendezvous_hang_up(&sock->rendezvous);
    /* While our socket is connected to the old peer, a new one may not send to it. */
    struct sockaddr nobody = {.sa_family = AF_UNSPEC};
    (void)!connect(sock->datagrams.fd, &nobody, sizeof nobody);
}

static bool say(const struct socket_wire *sock, const void *bytes, size_t length)
{
    return send(sock->rendezvous.connection, bytes, length, MSG_NOSIGNAL) == (ssize_t)length;
}

static void begin_greeting(struct socket_wire *sock)
{
    struct request request;
    memset(&request, 0, sizeof request);
    request.magic = REQUEST_MAGIC;
    request.version = REQUEST_VERSION;
    request.address = sock->address;

    datagrams_discard(&sock->datagrams);
    sock->greeting = true;
    sock->heard = 0;
    if (!is_server(sock) && !say(sock, &request, sizeof request))
        hang_up(sock);
}

static bool connect_datagrams(const struct socket_wire *sock, const struct sockaddr_un *peer)
{
    return connect(sock->datagrams.fd, (const struct sockaddr *)peer, sizeof *peer) == 0;
}

static bool finish_greeting(const struct socket_wire *sock)
{
    if (!is_server(sock))
        return connect_datagrams(sock, &sock->message.answer);
    const struct request *request = &sock->message.request;
    return request->magic == REQUEST_MAGIC && request->version == REQUEST_VERSION &&
           connect_datagrams(sock, &request->address) &&
           say(sock, &sock->address, sizeof sock->address);
}

static void continue_greeting(struct socket_wire *sock, struct vpl_input *input, bool wait)
{
    struct pollfd fds[2] = {{.fd = sock->rendezvous.connection, .events = POLLIN | POLLRDHUP}};
    vpl_wait(&sock->wire, fds, 1, wait ? NEVER : 0);
    if (!fds[0].revents)
        return;

    size_t wanted =
        (is_server(sock) ? offsetof(struct request, address) : 0) + sizeof(struct sockaddr_un);
    ssize_t length = recv(fds[0].fd, (char *)&sock->message + sock->heard, wanted - sock->heard, 0);
    if (length <= 0 || fds[0].revents != POLLIN) {
        hang_up(sock);
        return;
    }
    sock->heard += (size_t)length;
    if (sock->heard < wanted)
        return;
    if (!finish_greeting(sock)) {
        input->malformed++;
        hang_up(sock);
        return;
    }
    sock->greeting = false;
    rendezvous_succeeded(&sock->rendezvous);
    vpl_set_carrier(&sock->wire, true);
}

static void seek_peer(struct socket_wire *sock, bool wait)
{
    if (sock->rendezvous.connection >= 0 || rendezvous_seek(&sock->rendezvous, &sock->wire, wait))
        begin_greeting(sock);
}

static bool stream_has_ended(const struct socket_wire *sock)
{
    char ignored[256];
    return recv(sock->rendezvous.connection, ignored, sizeof ignored, 0) <= 0;
}

static void receive_frames(struct socket_wire *sock, struct pool *pool, struct vpl_input *input,
                           bool wait)
{
    struct datagrams *datagrams = &sock->datagrams;
    short stream = datagrams_await(datagrams, &sock->wire, sock->rendezvous.connection, wait);
    /* What a peer sent before it left is still delivered. */
    if (!datagrams_fetch(datagrams, MSG_DONTWAIT) && stream && stream_has_ended(sock))
        hang_up(sock);

    struct reader bytes;
    struct sockaddr_in unused;
    while (!batch_is_full(&input->batch) && datagrams_take(datagrams, &bytes, &unused)) {
        if (bytes.failed)
            input->malformed++;
        else
            vpl_input_copy(input, pool, bytes.next, bytes.left);
    }
}

static void socket_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    struct socket_wire *sock = (struct socket_wire *)wire;
    if (vpl_carrier(wire))
        receive_frames(sock, pool, input, wait);
    else if (sock->greeting)
        continue_greeting(sock, input, wait);
    else
        seek_peer(sock, wait);
}

static unsigned socket_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                            enum drop_reason *outcomes)
{
    struct socket_wire *sock = (struct socket_wire *)wire;
    struct mmsghdr messages[BATCH_MAX];
    struct iovec frames[BATCH_MAX];
    for (unsigned i = 0; i < count; i++) {
        frames[i] = (struct iovec){packets[i]->data.bytes, packets[i]->data.length};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &frames[i], .msg_iovlen = 1}};
    }

    unsigned done = 0;
    pthread_mutex_lock(&sock->sending);
    if (unlikely(!vpl_carrier(wire)))
        while (done < count)
            outcomes[done++] = DROP_WIRE_NO_PEER;
    while (done < count) {
        int sent = datagrams_send(&sock->datagrams, wire, messages + done, count - done);
        if (sent > 0)
            done += (unsigned)sent;
        else if (errno == EAGAIN)
            break;
        else if (errno == ECONNREFUSED || errno == ENOTCONN)
            outcomes[done++] = DROP_WIRE_NO_PEER;
        else
            outcomes[done++] = DROP_WIRE_SEND_FAILED;
    }
    pthread_mutex_unlock(&sock->sending);
    return done;
}

/* The peer may have another working folder, so the name must be absolute, and short enough. */
static int bind_datagrams(struct socket_wire *sock, const char *stem, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path, sizeof address.sun_path, "%s.%x%08x", stem,
                          (unsigned)getpid(), (uint32_t)clock_now(NULL));
    if (stem[0] != '/' || length >= (int)sizeof address.sun_path)
        return -1;
    int fd = unix_bind(address.sun_path, SOCK_DGRAM, error);
    if (fd >= 0)
        sock->address = address;
    return fd;
}

static bool socket_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    struct socket_wire *sock = (struct socket_wire *)wire;
    pthread_mutex_init(&sock->sending, NULL);
    if (!rendezvous_open(&sock->rendezvous, config->path, RENDEZVOUS_SWITCH, error))
        return false;
    int fd = bind_datagrams(sock, config->path, NULL);
    if (fd < 0)
        fd = bind_datagrams(sock, P_tmpdir "/grouter-wire", error);
    return datagrams_open(&sock->datagrams, fd, error);
}

static void socket_close(struct vpl *wire)
{
    struct socket_wire *sock = (struct socket_wire *)wire;
    rendezvous_close(&sock->rendezvous);
    datagrams_close(&sock->datagrams);
    if (sock->address.sun_path[0])
        unlink(sock->address.sun_path);
    pthread_mutex_destroy(&sock->sending);
}

static void socket_resume(struct vpl *wire)
{
    seek_peer((struct socket_wire *)wire, false);
}

static void socket_pause(struct vpl *wire)
{
    hang_up((struct socket_wire *)wire);
}

static void socket_describe(const struct vpl_config *config, struct text *options)
{
    text_append(options, "-socket ");
    words_append_quoted(options, config->path);
}

const struct vpl_driver socket_driver = {
    .name = "socket",
    .size = sizeof(struct socket_wire),
    .open = socket_open,
    .close = socket_close,
    .resume = socket_resume,
    .pause = socket_pause,
    .receive = socket_receive,
    .send = socket_send,
    .describe = socket_describe,
};
