#include "topologies/lab/linux/prober.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <poll.h>
#include <strings.h>
#include <unistd.h>

#include "base/net/bytes.h"
#include "base/net/checksum.h"
#include "base/net/ip6.h"
#include "base/text/words.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/model/settings.h"

enum { HEADER_LENGTH = 8, IP_LENGTH = 20, DATA_MAX = 65507 };

static const char *const option_names[] = {
    "-count",   "-size", "-ttl", "-tos",  "-max",   "-port", "-sport", "-interval",
    "-timeout", "-src",  "-df",  "-icmp", "-quiet", "-n",    "-json",  NULL};

static const struct {
    int64_t min, max, usual;
    bool for_ping, for_trace;
} option_rules[PROBE_OPTIONS] = {
    [PROBE_COUNT] = {1, UINT16_MAX, 4, true, false},
    [PROBE_SIZE] = {0, DATA_MAX, 56, true, false},
    [PROBE_TTL] = {1, UINT8_MAX, 64, true, false},
    [PROBE_TOS] = {0, UINT8_MAX, 0, true, true},
    [PROBE_MAX] = {1, UINT8_MAX, 0, false, true},
    [PROBE_PORT] = {1, UINT16_MAX, 33434, false, true},
    [PROBE_SPORT] = {1, UINT16_MAX, 0, false, true},
    [PROBE_INTERVAL] = {MILLISECOND, 3600 * SECOND, SECOND, true, false},
    [PROBE_TIMEOUT] = {MILLISECOND, 3600 * SECOND, 0, true, true},
    [PROBE_SOURCE] = {.for_ping = true, .for_trace = true},
    [PROBE_DF] = {.for_ping = true},
    [PROBE_ICMP] = {.for_trace = true},
    [PROBE_QUIET] = {.for_ping = true},
    [PROBE_NUMERIC] = {.for_trace = true},
    [PROBE_JSON] = {.for_ping = true, .for_trace = true},
};

static bool parse_value(int option, const char *word, int64_t *value, struct error *error)
{
    int64_t min = option_rules[option].min, max = option_rules[option].max;
    if (option < PROBE_INTERVAL)
        return number_parse(word, min, max, value, error);
    return duration_parse(word, value, error) &&
           ((*value >= min && *value <= max) ||
            fail(error, "%s is from %s to %s", option_names[option], duration_word(min).text,
                 duration_word(max).text));
}

static bool parse_target(struct prober *prober, const char *word, struct error *error)
{
    int length = (int)strcspn(word, "%");
    prober->zone = word_printf("%.15s", word + length + (word[length] != '\0'));
    return address_parse(word_printf("%.*s", length, word).text, &prober->target, error);
}

static bool parse_word(struct prober *prober, const struct words *words, size_t *at,
                       struct error *error)
{
    const char *word = words->items[*at];
    if (word[0] != '-')
        return prober->target.family ? fail(error, "'%s' is one word too many", word)
                                     : parse_target(prober, word, error);
    if (!prober->traces && word[1] >= '0' && word[1] <= '9')
        return parse_value(PROBE_COUNT, word + 1, &prober->options[PROBE_COUNT], error);

    int option = choice_find(option_names, word, "option on a linux node:", error);
    if (option < 0)
        return false;
    if (!(prober->traces ? option_rules[option].for_trace : option_rules[option].for_ping))
        return fail(error, "%s has no option %s", words->items[0], word);
    prober->options[option] = 1;
    if (option >= PROBE_DF)
        return true;
    if (++*at == words->count)
        return fail(error, "%s needs a value", word);
    if (option == PROBE_SOURCE)
        return address_parse(words->items[*at], &prober->source, error);
    return parse_value(option, words->items[*at], &prober->options[option], error);
}

static bool parse_command(struct prober *prober, const char *command, struct error *error)
{
    for (size_t i = 0; i < PROBE_OPTIONS; i++)
        prober->options[i] = option_rules[i].usual;
    struct words words;
    bool parsed = words_split(command, &words, error);
    prober->traces = parsed && strcasecmp(words.items[0], "ping") != 0;
    for (size_t at = 1; parsed && at < words.count; at++)
        parsed = parse_word(prober, &words, &at, error);
    words_free(&words);
    if (parsed && prober->source.family && prober->target.family &&
        prober->source.family != prober->target.family)
        return fail(error, "-src and the target must both be IPv4, or both IPv6");
    return parsed && (prober->target.family || fail(error, "say which address to probe"));
}

bool prober_understands(const char *command, struct error *error)
{
    return parse_command(&(struct prober){0}, command, error);
}

static bool is_ip6(const struct prober *prober)
{
    return prober->target.family == FAMILY_IP6;
}

/* The port is at the same place in both. */
union socket_address {
    struct sockaddr any;
    struct sockaddr_in ip4;
    struct sockaddr_in6 ip6;
};

/* A raw IPv6 socket would take a port for the number of a protocol. */
static union socket_address socket_address(const struct prober *prober, struct address address,
                                           int64_t port)
{
    union socket_address result = {
        .ip6 = {is_ip6(prober) ? AF_INET6 : AF_INET, prober->udp < 0 ? 0 : htons((uint16_t)port)}};
    if (address.family)
        address_store(is_ip6(prober) ? result.ip6.sin6_addr.s6_addr
                                     : (uint8_t *)&result.ip4.sin_addr,
                      address);
    return result;
}

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static int sender(const struct prober *prober)
{
    return prober->udp >= 0 ? prober->udp : prober->icmp;
}

static bool set_ip_option(const struct prober *prober, int ip4_name, int ip6_name, int value)
{
    return is_ip6(prober) ? set_option(sender(prober), IPPROTO_IPV6, ip6_name, value)
                          : set_option(sender(prober), IPPROTO_IP, ip4_name, value);
}

static bool set_options(const struct prober *prober)
{
    const char *zone = prober->zone.text;
    /* An IPv6 source that fragments must heed the path's MTU, since no router will. */
    int usual = is_ip6(prober) ? IP_PMTUDISC_WANT : IP_PMTUDISC_DONT;
    return set_ip_option(prober, IP_TOS, IPV6_TCLASS, (int)prober->options[PROBE_TOS]) &&
           set_ip_option(prober, IP_MTU_DISCOVER, IPV6_MTU_DISCOVER,
                         prober->options[PROBE_DF] ? IP_PMTUDISC_DO : usual) &&
           (!is_ip6(prober) || set_option(prober->icmp, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1)) &&
           (!*zone || setsockopt(sender(prober), SOL_SOCKET, SO_BINDTODEVICE, zone,
                                 (socklen_t)strlen(zone)) == 0);
}

bool prober_open(struct prober *prober, const struct lab *lab, const struct topo_node *node,
                 const char *command, struct error *error)
{
    *prober = (struct prober){lab, .icmp = -1, .udp = -1, .identifier = (uint16_t)clock_now(NULL)};
    const int64_t *options = prober->options;
    if (!parse_command(prober, command, error))
        return false;
    int domain = is_ip6(prober) ? AF_INET6 : AF_INET;
    prober->icmp = linux_socket(lab, node, domain, SOCK_RAW,
                                is_ip6(prober) ? IPPROTO_ICMPV6 : IPPROTO_ICMP, error);
    if (prober->icmp < 0)
        return false;
    if (prober->traces && !options[PROBE_ICMP]) {
        prober->udp = linux_socket(lab, node, domain, SOCK_DGRAM, 0, error);
        if (prober->udp < 0)
            return false;
    }

    union socket_address own = socket_address(prober, prober->source, options[PROBE_SPORT]);
    socklen_t size = sizeof own;
    int fd = sender(prober);
    if (!set_options(prober) || bind(fd, &own.any, size) != 0 ||
        getsockname(fd, &own.any, &size) != 0)
        return fail_errno(error, "cannot send from %s", node->name);
    if (prober->udp >= 0)
        prober->identifier = ntohs(own.ip4.sin_port);
    return true;
}

void prober_close(struct prober *prober)
{
    if (prober->icmp >= 0)
        close(prober->icmp);
    if (prober->udp >= 0)
        close(prober->udp);
}

/* UDP probes are all one flow, so it is their length that tells them apart. */
bool prober_send(const struct prober *prober, uint16_t sequence, int ttl, struct error *error)
{
    size_t length =
        prober->udp >= 0 ? sequence : HEADER_LENGTH + (size_t)prober->options[PROBE_SIZE];
    uint8_t *message = xcalloc(1, length);
    if (prober->udp < 0) {
        message[0] = is_ip6(prober) ? ICMP6_ECHO_REQUEST : ICMP_ECHO;
        store_be16(message + 4, prober->identifier);
        store_be16(message + 6, sequence);
        store_be16(message + 2, checksum(message, length)); /* for IPv6 the kernel replaces it */
    }
    union socket_address to = socket_address(prober, prober->target, prober->options[PROBE_PORT]);
    bool sent = (set_ip_option(prober, IP_TTL, IPV6_UNICAST_HOPS, ttl) &&
                 sendto(sender(prober), message, length, MSG_DONTWAIT, &to.any, sizeof to) >= 0) ||
                fail_errno(error, "cannot send");
    free(message);
    return sent;
}

/* Steps over the IP header, with any extension headers, and returns the protocol that follows. */
static uint8_t skip_header(const struct prober *prober, struct reader *reader)
{
    const uint8_t *ip = reader->next;
    if (reader->left < (is_ip6(prober) ? IP6_HEADER_LENGTH : IP_LENGTH))
        return IPPROTO_NONE;
    if (!is_ip6(prober)) {
        read_bytes(reader, (size_t)MAX((ip[0] & 0xf) * 4, IP_LENGTH));
        return ip[9];
    }
    struct ip6_chain chain = ip6_read_chain(ip, reader->left);
    *reader = chain.payload;
    return chain.protocol == IPPROTO_ICMPV6 ? IPPROTO_ICMP : chain.protocol;
}

static void translate_icmp6(struct answer *answer)
{
    static const uint8_t codes[] = {ICMP_NET_UNREACH, ICMP_PKT_FILTERED, ICMP_NET_UNREACH,
                                    ICMP_HOST_UNREACH, ICMP_PORT_UNREACH};
    uint8_t type = answer->type;
    answer->type = type == ICMP6_ECHO_REPLY                                    ? ICMP_ECHOREPLY
                   : type == ICMP6_TIME_EXCEEDED                               ? ICMP_TIME_EXCEEDED
                   : type == ICMP6_DST_UNREACH || type == ICMP6_PACKET_TOO_BIG ? ICMP_DEST_UNREACH
                                                                               : ICMP_ECHO;
    answer->code = type == ICMP6_PACKET_TOO_BIG       ? ICMP_FRAG_NEEDED
                   : answer->code < ARRAY_SIZE(codes) ? codes[answer->code]
                                                      : ICMP_PKT_FILTERED;
}

/* The reader is at the ICMP message. */
static bool parse_answer(const struct prober *prober, struct reader reader, struct answer *answer)
{
    const uint8_t *icmp = read_bytes(&reader, HEADER_LENGTH);
    if (!icmp)
        return false;
    answer->type = icmp[0];
    answer->code = icmp[1];
    answer->sequence = load_be16(icmp + 6);
    if (is_ip6(prober))
        translate_icmp6(answer);
    if (answer->type == ICMP_ECHOREPLY)
        return prober->udp < 0 && load_be16(icmp + 4) == prober->identifier;
    if (answer->type != ICMP_DEST_UNREACH && answer->type != ICMP_TIME_EXCEEDED)
        return false;

    uint8_t protocol = skip_header(prober, &reader);
    const uint8_t *probe = read_bytes(&reader, HEADER_LENGTH);
    if (!probe || protocol != (prober->udp < 0 ? IPPROTO_ICMP : IPPROTO_UDP))
        return false;
    answer->sequence =
        (uint16_t)(prober->udp < 0 ? load_be16(probe + 6) : load_be16(probe + 4) - HEADER_LENGTH);
    return load_be16(prober->udp < 0 ? probe + 4 : probe) == prober->identifier;
}

/* A raw socket gives IPv4 packets whole. Of IPv6 it gives the message, and the rest on the side. */
static bool read_answer(const struct prober *prober, struct answer *answer)
{
    uint8_t bytes[256];
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(int))] = {0};
    union socket_address from;
    struct msghdr message = {&from, sizeof from, &(struct iovec){bytes, sizeof bytes},
                             1,     control,     sizeof control};
    ssize_t length = recvmsg(prober->icmp, &message, MSG_DONTWAIT | MSG_TRUNC);
    if (length <= 0)
        return false;
    struct reader reader = reader_of(bytes, MIN((size_t)length, sizeof bytes));
    if (is_ip6(prober)) {
        int hop_limit;
        memcpy(&hop_limit, control + CMSG_LEN(0), sizeof hop_limit);
        *answer = (struct answer){address_load(FAMILY_IP6, from.ip6.sin6_addr.s6_addr),
                                  .ttl = (uint8_t)hop_limit, .length = (size_t)length};
    } else {
        *answer = (struct answer){address_load(FAMILY_IP4, bytes + 12), .ttl = bytes[8],
                                  .length = (size_t)length - IP_LENGTH};
        skip_header(prober, &reader);
    }
    return parse_answer(prober, reader, answer);
}

bool prober_receive(const struct prober *prober, nanos_t deadline, struct answer *answer)
{
    while (!process_interrupted()) {
        if (read_answer(prober, answer))
            return true;
        nanos_t left = deadline - clock_now(NULL);
        if (left <= 0)
            return false;
        struct timespec wait = nanos_to_timespec(MIN(left, INTERRUPT_CHECK));
        ppoll(&(struct pollfd){.fd = prober->icmp, .events = POLLIN}, 1, &wait, NULL);
    }
    return false;
}
