#include "topologies/lab/linux/prober.h"

#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <poll.h>
#include <strings.h>
#include <unistd.h>

#include "base/net/bytes.h"
#include "base/net/checksum.h"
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
    if (option == PROBE_SOURCE) {
        ip4_t address = 0;
        bool parsed = ip4_parse(word, &address, error);
        *value = address;
        return parsed;
    }
    if (option < PROBE_INTERVAL)
        return number_parse(word, min, max, value, error);
    return duration_parse(word, value, error) &&
           ((*value >= min && *value <= max) ||
            fail(error, "%s is from %s to %s", option_names[option], duration_word(min).text,
                 duration_word(max).text));
}

static bool parse_word(struct prober *prober, const struct words *words, size_t *at,
                       struct error *error)
{
    const char *word = words->items[*at];
    if (word[0] != '-')
        return prober->target ? fail(error, "'%s' is one word too many", word)
                              : ip4_parse(word, &prober->target, error);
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
    return ++*at < words->count
               ? parse_value(option, words->items[*at], &prober->options[option], error)
               : fail(error, "%s needs a value", word);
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
    return parsed && (prober->target || fail(error, "say which address to probe"));
}

bool prober_understands(const char *command, struct error *error)
{
    return parse_command(&(struct prober){0}, command, error);
}

static struct sockaddr_in socket_address(int64_t address, int64_t port)
{
    return (struct sockaddr_in){AF_INET, htons((uint16_t)port), {htonl((ip4_t)address)}};
}

static bool set_ip_option(int fd, int name, int value)
{
    return setsockopt(fd, IPPROTO_IP, name, &value, sizeof value) == 0;
}

static int sender(const struct prober *prober)
{
    return prober->udp >= 0 ? prober->udp : prober->icmp;
}

bool prober_open(struct prober *prober, const struct lab *lab, const struct topo_node *node,
                 const char *command, struct error *error)
{
    *prober = (struct prober){lab, .icmp = -1, .udp = -1, .identifier = (uint16_t)clock_now(NULL)};
    const int64_t *options = prober->options;
    if (!parse_command(prober, command, error))
        return false;
    prober->icmp = linux_socket(lab, node, AF_INET, SOCK_RAW, IPPROTO_ICMP, error);
    if (prober->icmp < 0)
        return false;
    if (prober->traces && !options[PROBE_ICMP]) {
        prober->udp = linux_socket(lab, node, AF_INET, SOCK_DGRAM, 0, error);
        if (prober->udp < 0)
            return false;
    }

    struct sockaddr_in own = socket_address(options[PROBE_SOURCE], options[PROBE_SPORT]);
    socklen_t size = sizeof own;
    int fd = sender(prober);
    if (bind(fd, (struct sockaddr *)&own, size) != 0 ||
        getsockname(fd, (struct sockaddr *)&own, &size) != 0 ||
        !set_ip_option(fd, IP_TOS, (int)options[PROBE_TOS]) ||
        !set_ip_option(fd, IP_MTU_DISCOVER, options[PROBE_DF] ? IP_PMTUDISC_DO : IP_PMTUDISC_DONT))
        return fail_errno(error, "cannot send from %s", node->name);
    if (prober->udp >= 0)
        prober->identifier = ntohs(own.sin_port);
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
        message[0] = ICMP_ECHO;
        store_be16(message + 4, prober->identifier);
        store_be16(message + 6, sequence);
        store_be16(message + 2, checksum(message, length));
    }
    struct sockaddr_in to = socket_address(prober->target, prober->options[PROBE_PORT]);
    bool sent = (set_ip_option(sender(prober), IP_TTL, ttl) &&
                 sendto(sender(prober), message, length, MSG_DONTWAIT, (struct sockaddr *)&to,
                        sizeof to) >= 0) ||
                fail_errno(error, "cannot send");
    free(message);
    return sent;
}

/* Steps over an IP header and returns it, with the 8 bytes that follow in `next`. */
static const uint8_t *read_headers(struct reader *reader, const uint8_t **next)
{
    const uint8_t *ip = read_bytes(reader, IP_LENGTH);
    if (ip)
        read_bytes(reader, (size_t)MAX((ip[0] & 0xf) * 4 - IP_LENGTH, 0));
    *next = read_bytes(reader, HEADER_LENGTH);
    return *next ? ip : NULL;
}

static bool parse_answer(const struct prober *prober, struct reader reader, struct answer *answer)
{
    const uint8_t *icmp, *ip = read_headers(&reader, &icmp);
    if (!ip)
        return false;
    *answer = (struct answer){load_be32(ip + 12), icmp[0], icmp[1], ip[8], load_be16(icmp + 6)};
    if (answer->type == ICMP_ECHOREPLY)
        return prober->udp < 0 && load_be16(icmp + 4) == prober->identifier;
    if (answer->type != ICMP_DEST_UNREACH && answer->type != ICMP_TIME_EXCEEDED)
        return false;

    const uint8_t *probe, *offender = read_headers(&reader, &probe);
    if (!offender || offender[9] != (prober->udp < 0 ? IPPROTO_ICMP : IPPROTO_UDP))
        return false;
    answer->sequence =
        (uint16_t)(prober->udp < 0 ? load_be16(probe + 6) : load_be16(probe + 4) - HEADER_LENGTH);
    return load_be16(prober->udp < 0 ? probe + 4 : probe) == prober->identifier;
}

bool prober_receive(const struct prober *prober, nanos_t deadline, struct answer *answer)
{
    while (!process_interrupted()) {
        uint8_t bytes[256];
        ssize_t length = recv(prober->icmp, bytes, sizeof bytes, MSG_DONTWAIT | MSG_TRUNC);
        if (length > 0 &&
            parse_answer(prober, reader_of(bytes, MIN((size_t)length, sizeof bytes)), answer)) {
            answer->length = (size_t)length - IP_LENGTH;
            return true;
        }
        nanos_t left = deadline - clock_now(NULL);
        if (left <= 0)
            return false;
        struct timespec wait = nanos_to_timespec(MIN(left, INTERRUPT_CHECK));
        ppoll(&(struct pollfd){.fd = prober->icmp, .events = POLLIN}, 1, &wait, NULL);
    }
    return false;
}
