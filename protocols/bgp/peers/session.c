/* One connection's way through Connect, OpenSent, OpenConfirm and Established (section 8.2.2). */
#include "protocols/bgp/instance.h"

#define OPEN_SENT_HOLD_TIME (240 * SECOND)

static void flush_backlog(struct session *session)
{
    struct text *backlog = &session->backlog;
    if (backlog->length == 0)
        return;
    text_remove_front(backlog, tcp_write(session->connection, backlog->bytes, backlog->length));
    if (backlog->length == 0)
        text_free(backlog);
}

static void write_message(struct session *session, const struct writer *message)
{
    size_t taken = session->backlog.length
                       ? 0
                       : tcp_write(session->connection, message->start, message->length);
    if (taken < message->length)
        text_append_bytes(&session->backlog, message->start + taken, message->length - taken);
    session->peer->messages_sent++;
}

void session_send(struct session *session, const struct writer *message)
{
    write_message(session, message);
    session->keepalive_tail = 0;
}

static void session_send_keepalive(struct session *session)
{
    uint8_t bytes[BGP_HEADER_SIZE];
    struct writer out = writer_of(bytes, sizeof bytes);
    bgp_begin_message(&out, BGP_KEEPALIVE);
    bgp_end_message(&out);
    if (session->backlog.length == 0) {
        write_message(session, &out);
        session->keepalive_tail += BGP_HEADER_SIZE;
    }
    nanos_t time = session_keepalive_time(session);
    double jitter = random_fraction(&session->peer->bgp->node->random) / 4; /* section 10 */
    if (time)
        timer_start(&session->keepalive_timer, time - (nanos_t)(jitter * (double)time));
}

void session_request_refresh(struct session *session)
{
    FOREACH_FAMILY (family) {
        uint8_t bytes[BGP_MESSAGE_MAX];
        struct writer out = writer_of(bytes, sizeof bytes);
        bgp_write_route_refresh(&out, family);
        if (session->agreed.route_refresh && session_carries(session, family))
            session_send(session, &out);
    }
}

bool session_has_room(const struct session *session)
{
    return session->backlog.length == 0 && tcp_write_demand(session->connection);
}

bool session_has_news_under_way(const struct session *session)
{
    return session->backlog.length ||
           tcp_unacknowledged(session->connection) > session->keepalive_tail;
}

/* The connection has been given back. Takes `why`, which is NULL if the end is no news. */
static void end(struct session *session, char *why)
{
    struct peer *peer = session->peer;
    bool was_established = session->state == ESTABLISHED;
    peer->sessions[session == peer->sessions[OUTBOUND] ? OUTBOUND : INBOUND] = NULL;
    timer_cancel(&session->hold_timer);
    timer_cancel(&session->keepalive_timer);
    text_free(&session->backlog);
    if (was_established) {
        LIST_REMOVE(session, link);
        advertise_stop(session);
        sources_abandon(session);
    }
    free(session);

    if (why && !peer_session(peer)) {
        free(peer->last_error);
        peer->last_error = why;
    } else {
        free(why);
    }
    if (!peer_is_opening(peer))
        peer_retry(peer, was_established);
    peer_publish_state(peer);
}

void session_abort(struct session *session, const char *why)
{
    char *copy = why ? xstrdup(why) : NULL;
    tcp_abort(session->connection);
    end(session, copy);
}

void session_notify(struct session *session, const struct notification *notification)
{
    if (session->state == CONNECT) {
        session_abort(session, NULL);
        return;
    }
    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer out = writer_of(bytes, sizeof bytes);
    bgp_write_notification(&out, notification);
    session_send(session, &out);
    tcp_close(session->connection);

    const char *detail = notification->detail.text;
    end(session, notification->error == BGP_CONNECTION_COLLISION
                     ? NULL
                     : xasprintf("we sent '%s'%s%s", bgp_error_word(notification->error).text,
                                 *detail ? ": " : "", detail));
}

void session_cease(struct session *session, enum bgp_error cause)
{
    session_notify(session, &(struct notification){cause});
}

static void hold_timer_expired(void *session)
{
    session_cease(session, BGP_HOLD_TIMER_EXPIRED);
}

static void keepalive_timer_expired(void *session)
{
    session_send_keepalive(session);
}

static void enter(struct session *session, enum bgp_state state)
{
    session->state = state;
    peer_publish_state(session->peer);
}

static void send_open(void *context)
{
    struct session *session = context;
    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer out = writer_of(bytes, sizeof bytes);
    struct bgp_open open = open_of_ours(session->peer);
    bgp_write_open(&out, &open);
    session_send(session, &out);
    timer_start(&session->hold_timer, OPEN_SENT_HOLD_TIME);
    enter(session, OPEN_SENT);
}

static void establish(struct session *session)
{
    struct peer *peer = session->peer;
    timer_cancel(&peer->connect_timer);
    free(peer->last_error);
    peer->last_error = NULL;
    peer->times_established++;
    if (address_equal(peer->bgp->stranger, peer->address))
        peer->bgp->stranger = ADDRESS_NONE;
    LIST_INSERT_HEAD(&peer->bgp->established, session, link);
    advertise_start(session);
    enter(session, ESTABLISHED);
}

static bool receive(struct session *session, struct bgp_message message,
                    struct notification *problem)
{
    enum bgp_state state = session->state;
    if (message.type == BGP_OPEN && state == OPEN_SENT) {
        if (!open_accept(session, message.body, problem))
            return false;
        session_send_keepalive(session);
        enter(session, OPEN_CONFIRM);
    } else if (message.type == BGP_KEEPALIVE && state >= OPEN_CONFIRM) {
        if (state == OPEN_CONFIRM)
            establish(session);
    } else if (message.type == BGP_UPDATE && state == ESTABLISHED) {
        return import_update(session, message.body, problem);
    } else if (message.type == BGP_ROUTE_REFRESH && state == ESTABLISHED) {
        enum family family = bgp_read_route_refresh(message.body);
        if (session_carries(session, family))
            advertise_all_again(session, family);
    } else {
        return bgp_fail(problem, BGP_UNEXPECTED_IN_OPEN_SENT + (state - OPEN_SENT), "type %u",
                        message.type);
    }
    return true;
}

static void receive_notification(struct session *session, struct reader body)
{
    unsigned error = read_u16(&body);
    tcp_close(session->connection);
    end(session, error == BGP_CONNECTION_COLLISION
                     ? NULL
                     : xasprintf("it sent '%s'", bgp_error_word(error).text));
}

/* Returns whether the session lives on. */
static bool read_messages(struct session *session)
{
    struct reader stream = tcp_peek(session->connection);
    size_t unread = stream.left;
    struct bgp_message message;
    struct notification problem;
    for (;;) {
        bool valid = bgp_read_message(&stream, &message, &problem);
        if (valid && !message.type)
            break;
        session->peer->messages_received++;
        if (message.type == BGP_NOTIFICATION) {
            receive_notification(session, message.body);
            return false;
        }
        if (!valid || !receive(session, message, &problem)) {
            session_notify(session, &problem);
            return false;
        }
    }
    tcp_consume(session->connection, unread - stream.left);
    if (unread != stream.left && session->agreed.hold_time)
        timer_start(&session->hold_timer, session->agreed.hold_time * SECOND);
    else if (unread != stream.left)
        timer_cancel(&session->hold_timer);
    return true;
}

static void readable(void *context)
{
    struct session *session = context;
    if (read_messages(session) && tcp_peer_has_closed(session->connection))
        session_abort(session, "it closed the connection");
}

static void writable(void *context)
{
    struct session *session = context;
    flush_backlog(session);
    if (session->state == ESTABLISHED)
        advertise_resume(session);
}

/* A NOTIFICATION may have come just before, and tells more than TCP can. */
static void ended(void *context, const char *problem)
{
    struct session *session = context;
    bool refused = session->state == CONNECT && problem && strstr(problem, "refused");
    if (refused) /* it will call us when it is ready */
        session->peer->expected_until = 0;
    if (read_messages(session))
        session_abort(session, problem ? problem : "it closed the connection");
}

static const struct tcp_handlers handlers = {"BGP", send_open, readable, writable, ended};

static struct session *session_new(struct peer *peer)
{
    struct session *session = NEW(struct session);
    session->peer = peer;
    timer_init(&session->hold_timer, peer->bgp->node->timers, hold_timer_expired, session);
    timer_init(&session->keepalive_timer, peer->bgp->node->timers, keepalive_timer_expired,
               session);
    return session;
}

bool session_connect(struct peer *peer, struct tcp_ends ends, const struct tcp_options *options,
                     struct error *error)
{
    struct session *session = session_new(peer);
    session->connection = tcp_connect(peer->bgp->tcp, ends, options, &handlers, session, error);
    if (!session->connection) {
        free(session);
        return false;
    }
    peer->sessions[OUTBOUND] = session;
    enter(session, CONNECT);
    return true;
}

/*
 * Section 6.8 keeps an established session. But a neighbour that calls again has usually forgotten
 * it. A KEEPALIVE finds that out, for then TCP answers with a reset.
 */
static void refuse_newcomer(struct session *established, struct tcp_connection *connection)
{
    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer out = writer_of(bytes, sizeof bytes);
    bgp_write_notification(&out, &(struct notification){BGP_CONNECTION_COLLISION});
    tcp_write(connection, bytes, out.length);
    tcp_close(connection);
    session_send_keepalive(established);
}

void session_accept(struct peer *peer, struct tcp_connection *connection)
{
    if (peer_session(peer)) {
        refuse_newcomer(peer_session(peer), connection);
        return;
    }
    if (peer->sessions[INBOUND])
        session_abort(peer->sessions[INBOUND], NULL);
    struct session *session = session_new(peer);
    session->connection = connection;
    peer->sessions[INBOUND] = session;
    tcp_set_handlers(connection, &handlers, session);
    send_open(session);
}
