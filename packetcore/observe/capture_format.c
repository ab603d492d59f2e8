#include "packetcore/observe/capture_format.h"

#include <pcap/pcap.h>

#include "base/command/file_use.h"
#include "base/memory.h"
#include "base/system/library.h"
#include "packetcore/observe/filter_words.h"

enum { OPTIMIZED_LENGTH_MAX = 300, LOOP_TURNS_MAX = 16 };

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

struct compiler {
    const struct libpcap *lib;
    pcap_t *link;
};

static bool compile(const struct compiler *compiler, const char *expression, bool optimize,
                    struct bpf_program *program, struct error *error)
{
    const struct libpcap *lib = compiler->lib;
    return lib->pcap_compile(compiler->link, program, expression, optimize, PCAP_NETMASK_UNKNOWN) ==
               0 ||
           fail(error, "%s", lib->pcap_geterr(compiler->link));
}

/* What libpcap says to a word after `ether proto`, where it looks only in a table of its own. */
static struct error try_as_ether_type(const struct compiler *compiler, const char *escape,
                                      const char *word)
{
    struct error error = {0};
    struct bpf_program program;
    char *expression = xasprintf("ether proto %s%s", escape, word);
    if (compile(compiler, expression, false, &program, &error))
        compiler->lib->pcap_freecode(&program);
    free(expression);
    return error;
}

/* A backslash makes any word a name. So a word is a name already if that changes nothing. */
static bool is_name(void *compiler, const char *word)
{
    return strcmp(try_as_ether_type(compiler, "", word).text,
                  try_as_ether_type(compiler, "\\", word).text) == 0;
}

static bool jumps_back(const struct bpf_insn *instruction)
{
    return instruction->code == (BPF_JMP | BPF_JA) && (int32_t)instruction->k < 0;
}

/*
 * `protochain` compiles to a loop, in which a crafted packet could hold the node for ever. So the
 * program is laid out several times in a row, and a jump back leads into the next copy instead.
 */
static struct bpf_program without_loops(const struct bpf_program *program)
{
    unsigned length = program->bf_len, copies = 1;
    for (unsigned i = 0; i < length; i++)
        if (jumps_back(&program->bf_insns[i]))
            copies = LOOP_TURNS_MAX;

    struct bpf_insn *unrolled = xcalloc((size_t)copies * length, sizeof *unrolled);
    for (unsigned i = 0; i < copies * length; i++) {
        unrolled[i] = program->bf_insns[i % length];
        if (jumps_back(&unrolled[i]) && i / length + 1 < copies)
            unrolled[i].k += length;
        else if (jumps_back(&unrolled[i]))
            unrolled[i] = (struct bpf_insn)BPF_STMT(BPF_RET | BPF_K, 0);
    }
    return (struct bpf_program){copies * length, unrolled};
}

static bool build_program(const struct compiler *compiler, const char *expression,
                          struct bpf_program *result, struct error *error)
{
    struct bpf_program program;
    if (!compile(compiler, expression, false, &program, error))
        return false;
    /* The optimizer takes seconds over a long program, and the node would wait for it. */
    if (program.bf_len <= OPTIMIZED_LENGTH_MAX) {
        compiler->lib->pcap_freecode(&program);
        if (!compile(compiler, expression, true, &program, error))
            return false;
    }
    *result = without_loops(&program);
    compiler->lib->pcap_freecode(&program);
    return true;
}

struct capture_filter *capture_filter_new(const char *expression, struct error *error)
{
    struct capture_filter filter = {0};
    struct compiler compiler = {&filter.lib, open_ethernet(&filter.lib, error)};
    if (!compiler.link)
        return NULL;

    struct error cause;
    char *checked = filter_words_check(expression, is_name, &compiler, &cause);
    if (checked && build_program(&compiler, checked, &filter.program, &cause))
        filter.expression = xstrdup(expression);
    else
        error_set(error, "bad filter '%.100s': %s%s", expression, cause.text,
                  checked ? "; write it as for tcpdump, such as \"udp port 53\"" : "");
    free(checked);
    filter.lib.pcap_close(compiler.link);
    return filter.expression ? xmemdup(&filter, sizeof filter) : NULL;
}

void capture_filter_free(struct capture_filter *filter)
{
    if (!filter)
        return;
    free(filter->program.bf_insns);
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
