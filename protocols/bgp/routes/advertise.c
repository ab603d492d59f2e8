/*
 * Adj-RIB-Out. A change only marks a destination as due. What the neighbour is told is worked out
 * when TCP has room, so a slow neighbour hears the latest state and no queue grows. Whatever was
 * advertised and may no longer be is withdrawn (section 9.1.3).
 */
#include "protocols/bgp/instance.h"

enum { MARK_BITS = 64, NEWS_MAX = 1024 };

struct news {
    const struct attributes *attributes; /* NULL for a withdrawal */
    uint32_t id;
    enum family family;
};

static uint64_t bit_of(uint32_t id)
{
    return (uint64_t)1 << id % MARK_BITS;
}

static struct marks marks_of(const struct session *session, uint32_t id)
{
    const struct adj_rib_out *out = &session->out;
    return id / MARK_BITS < out->mark_count ? out->marks[id / MARK_BITS] : (struct marks){0};
}

bool advertised_to(const struct session *session, uint32_t id)
{
    return marks_of(session, id).advertised & bit_of(id);
}

bool advertise_involves(const struct bgp *bgp, uint32_t id)
{
    const struct session *session;
    LIST_FOREACH (session, &bgp->established, link)
        if (advertised_to(session, id) || marks_of(session, id).due & bit_of(id))
            return true;
    return false;
}

void advertise_resume(struct session *session)
{
    struct adj_rib_out *out = &session->out;
    if (out->due && !timer_running(&out->timer))
        timer_start_at(&out->timer, MAX(out->quiet_until, node_now(session->peer->bgp->node)));
}

static void mark_due(struct session *session, uint32_t id)
{
    struct adj_rib_out *out = &session->out;
    if (id / MARK_BITS >= out->mark_count) {
        uint32_t count = MAX(id / MARK_BITS + 1, 2 * out->mark_count);
        out->marks = xreallocarray(out->marks, count, sizeof *out->marks);
        memset(out->marks + out->mark_count, 0, (count - out->mark_count) * sizeof *out->marks);
        out->mark_count = count;
    }
    struct marks *marks = &out->marks[id / MARK_BITS];
    if (marks->due & bit_of(id))
        return;
    marks->due |= bit_of(id);
    if (out->due++ == 0)
        advertise_resume(session);
}

static void mark_if_news(struct session *session, struct destination *destination)
{
    uint32_t id = destination_id(&session->peer->bgp->table, destination);
    const struct path *best = destination_best(destination);
    if ((best && best->source->session != session) || advertised_to(session, id))
        mark_due(session, id);
}

static void mark_default(struct session *session, enum family family)
{
    struct bgp_table *table = &session->peer->bgp->table;
    struct prefix everything = {{.family = family}};
    mark_due(session, destination_id(table, destination_get(table, everything)));
}

/* A default route that depends on a route map depends on every prefix. */
static void mark_conditional_default(struct session *session, enum family family)
{
    struct bgp_table *table = &session->peer->bgp->table;
    const struct peer_option *option = peer_option(session->peer, OPTION_DEFAULT_ORIGINATE, family);
    const struct destination *everything =
        option && option->text ? destination_find(table, (struct prefix){{.family = family}})
                               : NULL;
    if (everything)
        mark_due(session, destination_id(table, everything));
}

void advertise_change(struct bgp *bgp, struct destination *destination)
{
    struct session *session;
    LIST_FOREACH (session, &bgp->established, link) {
        mark_if_news(session, destination);
        mark_conditional_default(session, destination->family);
    }
}

void advertise_all_again(struct session *session, enum family only)
{
    FOREACH_FAMILY (family)
        if (peer_option(session->peer, OPTION_DEFAULT_ORIGINATE, family) &&
            session_carries(session, family))
            mark_default(session, family);
    VECTOR_FOREACH (destination, &session->peer->bgp->table.destinations)
        if (destination->family && (!only || destination->family == only))
            mark_if_news(session, destination);
}

static void set_advertised(struct session *session, uint32_t id, bool advertised)
{
    if (advertised_to(session, id) == advertised)
        return;
    session->out.marks[id / MARK_BITS].advertised ^= bit_of(id);
    session->out.advertised += advertised ? 1 : -1U;
}

/* There must be one. It goes round the table, so that no part waits for ever. */
static uint32_t take_due(struct adj_rib_out *out)
{
    while (!out->marks[out->cursor].due)
        out->cursor = (out->cursor + 1) % out->mark_count;
    uint64_t *due = &out->marks[out->cursor].due;
    uint32_t id = out->cursor * MARK_BITS + (uint32_t)__builtin_ctzll(*due);
    *due &= *due - 1;
    out->due--;
    return id;
}

static size_t gather(struct session *session, struct news *batch)
{
    struct destination *destinations = session->peer->bgp->table.destinations.items;
    size_t count = 0;
    for (size_t looked = 0; looked < NEWS_MAX && session->out.due; looked++) {
        uint32_t id = take_due(&session->out);
        const struct attributes *attributes = export_destination(session, &destinations[id], NULL);
        if (attributes || advertised_to(session, id))
            batch[count++] = (struct news){attributes, id, destinations[id].family};
    }
    return count;
}

/* Those that can share a message come together. */
static int compare_news(const void *left, const void *right)
{
    const struct news *a = left, *b = right;
    if (a->family != b->family)
        return a->family < b->family ? -1 : 1;
    if (a->attributes != b->attributes)
        return attributes_index(a->attributes) < attributes_index(b->attributes) ? -1 : 1;
    return a->id < b->id ? -1 : 1;
}

/* Sends one message with the first of these, and returns how many it took. */
static size_t send_update(struct session *session, const struct news *news, size_t count)
{
    const struct destination *destinations = session->peer->bgp->table.destinations.items;
    struct prefix prefixes[NEWS_MAX];
    size_t alike = 0;
    for (; alike < count && news[alike].attributes == news->attributes &&
           news[alike].family == news->family;
         alike++)
        prefixes[alike] = destination_prefix(&destinations[news[alike].id]);

    uint8_t bytes[BGP_MESSAGE_MAX];
    struct writer out = writer_of(bytes, sizeof bytes);
    size_t taken = update_write(&out, session_format(session), news->attributes, prefixes, alike);
    bool fits = taken > 0;
    if (!fits) { /* section 9.2: a path that is too large for a message is not advertised */
        out = writer_of(bytes, sizeof bytes);
        taken = update_write(&out, session_format(session), NULL, prefixes, 1);
    }
    session_send(session, &out);
    for (size_t i = 0; i < taken; i++)
        set_advertised(session, news[i].id, fits && news->attributes);
    return taken;
}

static void send_batch(void *context)
{
    struct session *session = context;
    struct adj_rib_out *out = &session->out;
    if (!session_has_room(session))
        return;
    struct news batch[NEWS_MAX];
    size_t count = gather(session, batch);
    qsort(batch, count, sizeof *batch, compare_news);
    for (size_t sent = 0; sent < count;)
        sent += send_update(session, batch + sent, count - sent);
    for (size_t i = 0; i < count; i++)
        attributes_release(batch[i].attributes);

    out->sent_since_quiet |= count > 0;
    if (out->due == 0 && out->sent_since_quiet) {
        out->sent_since_quiet = false;
        out->quiet_until =
            node_now(session->peer->bgp->node) +
            SECOND * peer_number(session->peer, OPTION_ADVERTISEMENT_INTERVAL, FAMILY_NONE, 0);
    }
    advertise_resume(session);
}

void advertise_start(struct session *session)
{
    timer_init(&session->out.timer, session->peer->bgp->node->timers, send_batch, session);
    advertise_all_again(session, FAMILY_NONE);
}

void advertise_stop(struct session *session)
{
    timer_cancel(&session->out.timer);
    free(session->out.marks);
}
