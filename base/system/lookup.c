#include "base/system/lookup.h"

#include <errno.h>
#include <resolv.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/memory.h"

#define NEXT_SERVER_DELAY SECOND
/* An earlier server may be slow, yet know private names. Most clients wait for 5 s. */
#define DENIAL_DELAY (3 * SECOND)
#define LIFETIME (10 * SECOND)

/* The header's fields (RFC 1035, section 4.1.1). */
enum { ID_LENGTH = 2, QR_AT = 2, QR_BIT = 0x80, RCODE_AT = 3, RCODE_MASK = 0x0f };

/* From worst to best. */
enum verdict { NO_REPLY, SERVER_FAILED, NO_SUCH_NAME, ANSWERED };

struct server {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } address;
    int fd; /* -1 unless its reply is awaited */
};

struct lookup {
    struct text query, reply;
    enum verdict verdict;
    struct server servers[MAXNS];
    unsigned count, asked, replier;
    nanos_t started, next_server_at;
    int events;
};

/* The C library reads resolv.conf again only if it has changed. */
static void find_servers(struct lookup *lookup)
{
    struct __res_state resolver = {0};
    if (res_ninit(&resolver) != 0)
        return;
    for (int i = 0; i < resolver.nscount; i++) {
        struct server *server = &lookup->servers[lookup->count++];
        server->fd = -1;
        if (resolver.nsaddr_list[i].sin_family == AF_INET)
            server->address.v4 = resolver.nsaddr_list[i];
        else if (resolver._u._ext.nsaddrs[i])
            server->address.v6 = *resolver._u._ext.nsaddrs[i];
    }
    res_nclose(&resolver);
}

static void give_up_on(struct server *server)
{
    if (server->fd >= 0)
        close(server->fd);
    server->fd = -1;
}

/* A connected socket hears only its server, and is told of ICMP errors. */
static void ask_next_server(struct lookup *lookup, nanos_t now)
{
    struct server *server = &lookup->servers[lookup->asked++];
    struct epoll_event event = {.events = EPOLLIN};
    lookup->next_server_at = now + NEXT_SERVER_DELAY;
    server->fd =
        socket(server->address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (server->fd < 0 || connect(server->fd, &server->address.any, sizeof server->address) != 0 ||
        send(server->fd, lookup->query.bytes, lookup->query.length, 0) < 0 ||
        epoll_ctl(lookup->events, EPOLL_CTL_ADD, server->fd, &event) != 0)
        give_up_on(server);
}

static void hear(struct lookup *lookup, unsigned index)
{
    struct server *server = &lookup->servers[index];
    uint8_t reply[NS_MAXMSG];
    ssize_t length = recv(server->fd, reply, sizeof reply, 0);
    if (length < 0 && errno != EAGAIN)
        give_up_on(server);
    if (length < NS_HFIXEDSZ || memcmp(reply, lookup->query.bytes, ID_LENGTH) != 0)
        return;
    give_up_on(server);

    int code = reply[RCODE_AT] & RCODE_MASK;
    bool failed = code == ns_r_servfail || code == ns_r_notimpl || code == ns_r_refused;
    enum verdict verdict = failed ? SERVER_FAILED : code == ns_r_nxdomain ? NO_SUCH_NAME : ANSWERED;
    if (verdict <= lookup->verdict)
        return;
    lookup->verdict = verdict;
    lookup->replier = index;
    text_clear(&lookup->reply);
    text_append_bytes(&lookup->reply, (const char *)reply, (size_t)length);
}

static bool awaits_any_before(const struct lookup *lookup, unsigned index)
{
    for (unsigned i = 0; i < index; i++)
        if (lookup->servers[i].fd >= 0)
            return true;
    return false;
}

struct lookup *lookup_start(const uint8_t *query, size_t length, int events)
{
    if (length < NS_HFIXEDSZ || query[QR_AT] & QR_BIT)
        return NULL;
    struct lookup *lookup = NEW(struct lookup);
    lookup->events = events;
    lookup->started = clock_now(NULL);
    text_append_bytes(&lookup->query, (const char *)query, length);
    find_servers(lookup);
    return lookup;
}

bool lookup_advance(struct lookup *lookup)
{
    nanos_t now = clock_now(NULL);
    for (unsigned i = 0; i < lookup->asked; i++)
        if (lookup->servers[i].fd >= 0)
            hear(lookup, i);
    if (lookup->verdict == ANSWERED)
        return true;
    if (lookup->verdict == NO_SUCH_NAME)
        return !awaits_any_before(lookup, lookup->replier) || now >= lookup_deadline(lookup);

    while (lookup->asked < lookup->count &&
           (now >= lookup->next_server_at || !awaits_any_before(lookup, lookup->asked)))
        ask_next_server(lookup, now);
    return !awaits_any_before(lookup, lookup->asked) || now >= lookup->started + LIFETIME;
}

nanos_t lookup_deadline(const struct lookup *lookup)
{
    if (lookup->verdict == NO_SUCH_NAME)
        return lookup->started + DENIAL_DELAY;
    return lookup->asked < lookup->count ? lookup->next_server_at : lookup->started + LIFETIME;
}

const struct text *lookup_reply(const struct lookup *lookup)
{
    return &lookup->reply;
}

ip4_t lookup_server(const struct lookup *lookup)
{
    const struct sockaddr_in *address = &lookup->servers[lookup->replier].address.v4;
    return lookup->verdict > SERVER_FAILED && address->sin_family == AF_INET
               ? ntohl(address->sin_addr.s_addr)
               : 0;
}

void lookup_free(struct lookup *lookup)
{
    for (unsigned i = 0; i < lookup->asked; i++)
        give_up_on(&lookup->servers[i]);
    text_free(&lookup->query);
    text_free(&lookup->reply);
    free(lookup);
}

void lookup_describe_search(struct text *out)
{
    struct __res_state resolver = {0};
    if (res_ninit(&resolver) != 0)
        return;
    for (char **domain = resolver.dnsrch; *domain; domain++)
        text_printf(out, "%s %s%s", domain == resolver.dnsrch ? "search" : "", *domain,
                    domain[1] ? "" : "\n");
    if (resolver.ndots != 1)
        text_printf(out, "options ndots:%u\n", (unsigned)resolver.ndots);
    res_nclose(&resolver);
}
