/*
 * The life of a connection. Owners are called, and connections are freed, only by tcp_work, so no
 * other code need fear that a connection changes or goes while it is in use.
 */
#include "base/net/ip4_header.h"
#include "protocols/tcp/state.h"

/* Bounds what a flood of SYNs can take. The oldest one goes (RFC 4987, 3.4). */
enum { EXPENDABLE_MAX = 1024 };

static bool make_room(struct tcp *tcp)
{
    bool full = HASH_COUNT(tcp->connections) >= tcp->connections_max;
    if (tcp->expendable_count >= (full ? 1 : EXPENDABLE_MAX))
        tcp_enter(TAILQ_FIRST(&tcp->expendable), CLOSED);
    return HASH_COUNT(tcp->connections) < tcp->connections_max;
}

struct tcp_connection *tcp_connection_new(struct tcp *tcp, const struct tcp_ends *ends,
                                          struct tcp_options options)
{
    if (!make_room(tcp))
        return NULL;
    uint32_t buffer_size = options.buffer_size ? options.buffer_size : tcp->buffer_size;
    options.buffer_size = MIN(MAX(buffer_size, BUFFER_SIZE_MIN), BUFFER_SIZE_MAX);
    if (options.algorithm == TCP_NODE_DEFAULT)
        options.algorithm = (uint8_t)tcp->algorithm;

    struct tcp_connection *c = NEW(struct tcp_connection);
    *c = (struct tcp_connection){
        .ends = *ends, .options = options, .tcp = tcp, .retransmit_at = NEVER, .ack_at = NEVER};
    timer_init(&c->timer, tcp->node->timers, tcp_timer_fires, c);
    core_lock(tcp->node->core);
    HASH_ADD(hh, tcp->connections, ends, sizeof c->ends, c);
    core_unlock(tcp->node->core);
    if (options.control)
        core_set_control_flow(tcp->node->core, IP_PROTOCOL_TCP, ends->local_port, true);
    return c;
}

static void set_expendable(struct tcp_connection *c, bool expendable)
{
    struct tcp *tcp = c->tcp;
    if (c->expendable) {
        TAILQ_REMOVE(&tcp->expendable, c, in_expendable);
        tcp->expendable_count--;
    }
    c->expendable = expendable;
    if (expendable) {
        TAILQ_INSERT_TAIL(&tcp->expendable, c, in_expendable);
        tcp->expendable_count++;
    }
}

/* Unread bytes stay for the owner. */
static void withdraw(struct tcp_connection *c)
{
    struct tcp *tcp = c->tcp;
    core_lock(tcp->node->core);
    HASH_DELETE(hh, tcp->connections, c);
    core_unlock(tcp->node->core);
    if (c->options.control)
        tcp_review_priority(tcp, c->ends.local_port);
    timer_cancel(&c->timer);
    ranges_clear(&c->recovery.sacked);
    ranges_clear(&c->rcv.early);
}

void tcp_enter(struct tcp_connection *c, enum tcp_state state)
{
    bool had_ended = c->state == TIME_WAIT;
    c->state = state;
    set_expendable(c, state == TIME_WAIT || (state == SYN_RECEIVED && c->passive));
    if (state == CLOSED)
        withdraw(c);
    if (state == TIME_WAIT)
        c->progress_at = tcp_now(c);
    if (state == CLOSED || state == TIME_WAIT) {
        tcp_set_trouble(c, NULL);
        tcp_schedule(c, had_ended ? 0 : NEWS_ENDED);
    }
}

void tcp_set_trouble(struct tcp_connection *c, char *trouble)
{
    free(c->trouble);
    c->trouble = trouble;
}

void tcp_fail(struct tcp_connection *c, const char *format, ...)
{
    struct text cause = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&cause, format, arguments);
    va_end(arguments);
    tcp_enter(c, CLOSED);
    tcp_set_trouble(c, text_take(&cause));
}

uint32_t tcp_buffer_limit(const struct tcp_connection *c)
{
    bool scarce = c->tcp->buffer_total > BUFFER_TOTAL_MAX;
    return scarce ? MIN(c->options.buffer_size, BUFFER_RESERVE) : c->options.buffer_size;
}

void tcp_schedule(struct tcp_connection *c, uint8_t news)
{
    c->news |= news;
    if (c->has_work)
        return;
    c->has_work = true;
    if (STAILQ_EMPTY(&c->tcp->work))
        task_schedule(&c->tcp->task);
    STAILQ_INSERT_TAIL(&c->tcp->work, c, in_work);
}

static void offer_to_listener(struct tcp_connection *c)
{
    static const struct tcp_handlers none = {0};
    const struct tcp_port *port = tcp_find_port(c->tcp, c->ends.local_port);
    if (!port || c->released)
        return;
    c->handlers = &none;
    port->listener.accept(port->listener.context, c);
}

/* Any handler may give the connection back, which clears `handlers`. */
static void tell_owner(struct tcp_connection *c, uint8_t news)
{
    if (news & NEWS_OPEN && c->passive)
        offer_to_listener(c);
    else if (news & NEWS_OPEN && c->handlers && c->handlers->connected)
        c->handlers->connected(c->context);
    if (news & NEWS_READABLE && c->handlers && c->handlers->readable)
        c->handlers->readable(c->context);
    if (news & NEWS_WRITABLE && c->handlers && c->handlers->writable && tcp_write_demand(c))
        c->handlers->writable(c->context);
    if (news & NEWS_ENDED && c->handlers && c->handlers->ended)
        c->handlers->ended(c->context, c->trouble);
}

static void connection_free(struct tcp_connection *c)
{
    buffer_clear(&c->snd.buffer, &c->tcp->buffer_total);
    buffer_clear(&c->rcv.buffer, &c->tcp->buffer_total);
    free(c->trouble);
    free(c);
}

static void work_on(struct tcp_connection *c)
{
    uint8_t news = c->news;
    c->news = 0;
    tell_owner(c, news);
    c->has_work = false;
    if (c->state == CLOSED && !c->handlers) {
        connection_free(c);
        return;
    }
    tcp_output(c);
    if (c->news)
        tcp_schedule(c, 0);
}

/* Work that comes up meanwhile waits for the next round, so that a busy owner stalls nothing. */
void tcp_work(void *context)
{
    struct tcp *tcp = context;
    struct tcp_connection *next = STAILQ_FIRST(&tcp->work);
    STAILQ_INIT(&tcp->work);
    for (struct tcp_connection *c; (c = next);) {
        next = STAILQ_NEXT(c, in_work);
        work_on(c);
    }
}
