#include "packetcore/observe/capture_format.h"

#include <pcap/pcap.h>

#include "base/command/file_use.h"
#include "base/memory.h"
#include "vpl/library.h"

struct libpcap {
    LIBRARY_FUNCTION(pcap_open_dead);
    LIBRARY_FUNCTION(pcap_close);
    LIBRARY_FUNCTION(pcap_geterr);
    LIBRARY_FUNCTION(pcap_compile);
    LIBRARY_FUNCTION(pcap_freecode);
    LIBRARY_FUNCTION(pcap_offline_filter);
    LIBRARY_FUNCTION(pcap_dump_fopen);
    LIBRARY_FUNCTION(pcap_dump);
    LIBRARY_FUNCTION(pcap_dump_close);
};

struct capture_filter {
    struct libpcap lib;
    struct bpf_program program;
    char *expression;
};

struct capture_encoder {
    struct libpcap lib;
    pcap_dumper_t *dumper;
    struct text header, record;
};

/* Loads the library, and returns a handle that stands for an Ethernet link. */
static pcap_t *open_ethernet(struct libpcap *lib, struct error *error)
{
    static const char *const files[] = {"libpcap.so.1", "libpcap.so.0.8", NULL};
    const struct library_symbol symbols[] = {
        LIBRARY_SYMBOL(lib, pcap_open_dead),  LIBRARY_SYMBOL(lib, pcap_close),
        LIBRARY_SYMBOL(lib, pcap_geterr),     LIBRARY_SYMBOL(lib, pcap_compile),
        LIBRARY_SYMBOL(lib, pcap_freecode),   LIBRARY_SYMBOL(lib, pcap_offline_filter),
        LIBRARY_SYMBOL(lib, pcap_dump_fopen), LIBRARY_SYMBOL(lib, pcap_dump),
        LIBRARY_SYMBOL(lib, pcap_dump_close), {0},
    };
    if (!library_load(files, "libpcap0.8", symbols, error))
        return NULL;
    pcap_t *link = lib->pcap_open_dead(DLT_EN10MB, CAPTURE_SNAPSHOT_LENGTH);
    if (!link)
        error_set_errno(error, "cannot start libpcap");
    return link;
}

static bool is_keyword(const char *word)
{
    static const char keywords[] =
        " and or not src dst host net mask port portrange proto ether link vlan mpls llc iso isis"
        " l1 l2 iih lsp snp csnp psnp stp arp rarp ip ip6 icmp icmp6 igmp tcp udp sctp ah esp pim"
        " vrrp broadcast multicast len less greater tcpflags tcp-fin tcp-syn tcp-rst tcp-push"
        " tcp-ack tcp-urg tcp-ece tcp-cwr icmptype icmpcode icmp-echo icmp-echoreply icmp-unreach"
        " icmp-redirect icmp-timxceed icmp-paramprob icmp-tstamp icmp-tstampreply ";
    return strstr(keywords, word_printf(" %s ", word).text);
}

static bool is_number(const char *word)
{
    bool hexadecimal = strncmp(word, "0x", 2) == 0 || strchr(word, ':');
    return !word[strspn(word, hexadecimal ? "0123456789abcdefABCDEFx:" : "0123456789.-")];
}

/* libpcap would ask the DNS about any other word: out of the lab, and with the node held up. */
static bool has_no_names(const char *expression, struct error *error)
{
    char *words = xstrdup(expression), *rest = words;
    const char *name = NULL;
    for (const char *word; !name && (word = strsep(&rest, " \t()[]!&|=<>+*/%^"));)
        if (!is_number(word) && !is_keyword(word))
            name = word;
    if (name)
        error_set(error,
                  "bad filter '%s': '%s' is no keyword; give hosts, ports and protocols by number",
                  expression, name);
    free(words);
    return !name;
}

struct capture_filter *capture_filter_new(const char *expression, struct error *error)
{
    struct capture_filter filter = {0};
    pcap_t *link = has_no_names(expression, error) ? open_ethernet(&filter.lib, error) : NULL;
    if (!link)
        return NULL;

    if (filter.lib.pcap_compile(link, &filter.program, expression, true, PCAP_NETMASK_UNKNOWN) == 0)
        filter.expression = xstrdup(expression);
    else
        error_set(error, "bad filter '%s': %s; write it as for tcpdump, such as \"udp port 53\"",
                  expression, filter.lib.pcap_geterr(link));
    filter.lib.pcap_close(link);
    return filter.expression ? xmemdup(&filter, sizeof filter) : NULL;
}

void capture_filter_free(struct capture_filter *filter)
{
    if (!filter)
        return;
    filter->lib.pcap_freecode(&filter->program);
    free(filter->expression);
    free(filter);
}

const char *capture_filter_expression(const struct capture_filter *filter)
{
    return filter ? filter->expression : NULL;
}

bool capture_filter_matches(const struct capture_filter *filter, const gpacket_t *packet)
{
    struct pcap_pkthdr header = {.caplen = packet->data.length, .len = packet->data.length};
    return filter->lib.pcap_offline_filter(&filter->program, &header, packet->data.bytes);
}

static ssize_t collect(void *record, const char *bytes, size_t length)
{
    text_append_bytes(record, bytes, length);
    return (ssize_t)length;
}

/* libpcap writes to a stream, which could block; this one only collects. */
static bool open_dumper(struct capture_encoder *encoder, pcap_t *link, struct error *error)
{
    FILE *stream = fopencookie(&encoder->record, "w", (cookie_io_functions_t){.write = collect});
    if (!stream)
        return fail_errno(error, "cannot start a capture");
    setbuf(stream, NULL);
    encoder->dumper = encoder->lib.pcap_dump_fopen(link, stream);
    if (!encoder->dumper)
        return fail(error, "cannot start a capture: %s", encoder->lib.pcap_geterr(link));
    text_append_bytes(&encoder->header, encoder->record.bytes, encoder->record.length);
    return true;
}

struct capture_encoder *capture_encoder_new(struct error *error)
{
    struct capture_encoder *encoder = NEW(struct capture_encoder);
    pcap_t *link = open_ethernet(&encoder->lib, error);
    bool opened = link && open_dumper(encoder, link, error);
    if (link)
        encoder->lib.pcap_close(link);
    if (opened)
        return encoder;
    capture_encoder_free(encoder);
    return NULL;
}

void capture_encoder_free(struct capture_encoder *encoder)
{
    if (!encoder)
        return;
    if (encoder->dumper)
        encoder->lib.pcap_dump_close(encoder->dumper);
    text_free(&encoder->header);
    text_free(&encoder->record);
    free(encoder);
}

const struct text *capture_encoder_header(const struct capture_encoder *encoder)
{
    return &encoder->header;
}

const struct text *capture_encode(struct capture_encoder *encoder, nanos_t time,
                                  const uint8_t *frame, uint32_t length)
{
    struct pcap_pkthdr header = {
        .ts = {.tv_sec = time / SECOND, .tv_usec = time % SECOND / MICROSECOND},
        .caplen = length,
        .len = length,
    };
    text_clear(&encoder->record);
    encoder->lib.pcap_dump((u_char *)encoder->dumper, &header, frame);
    return &encoder->record;
}
