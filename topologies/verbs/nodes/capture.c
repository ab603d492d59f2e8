/*
 * gtopo capture. The node writes pcap into a pipe, and this process passes
 * whole packets on. However it ends, the node sees its reader leave and stops capturing.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/verbs/verb.h"

enum { FILE_HEADER = 24, PACKET_HEADER = 16, CAPTURED_LENGTH_AT = 8, POLL_MILLISECONDS = 100 };
enum { LAST_MILLISECONDS = 1000 };

struct capture {
    const struct lab *lab;
    const struct topo_node *node;
    struct node_pipe in;
    int out;
    bool owns_file;      /* `out` is a regular file that was made for this capture */
    struct text pending; /* read, but not yet a whole packet */
    int64_t packets, limit;
    nanos_t duration;
    int write_error;
};

/* A reader that stalls must not keep us from hearing a signal, so no write may block. */
static bool pass_on(struct capture *capture, size_t length)
{
    off_t intact = lseek(capture->out, 0, SEEK_CUR);
    for (size_t done = 0; done < length && !capture->write_error;) {
        if (poll(&(struct pollfd){capture->out, POLLOUT}, 1, POLL_MILLISECONDS) <= 0) {
            capture->write_error = process_interrupted() ? EPIPE : 0;
            continue;
        }
        ssize_t count =
            write(capture->out, capture->pending.bytes + done, MIN(length - done, PIPE_BUF));
        if (count < 0)
            capture->write_error = errno;
        done += (size_t)MAX(count, 0);
    }
    if (capture->write_error && capture->owns_file)
        (void)!ftruncate(capture->out, intact);
    text_remove_front(&capture->pending, length);
    return !capture->write_error;
}

static size_t whole_packets(struct capture *capture)
{
    size_t length = capture->pending.length, whole = 0;
    while (capture->packets < capture->limit && length - whole >= PACKET_HEADER) {
        uint32_t captured;
        memcpy(&captured, capture->pending.bytes + whole + CAPTURED_LENGTH_AT, sizeof captured);
        if (length - whole - PACKET_HEADER < captured)
            break;
        whole += PACKET_HEADER + captured;
        capture->packets++;
    }
    return whole;
}

/* Whether something came, and more is wanted. */
static bool relay_once(struct capture *capture)
{
    char bytes[65536];
    ssize_t length = read(capture->in.fd, bytes, sizeof bytes);
    if (length <= 0)
        return false;
    text_append_bytes(&capture->pending, bytes, (size_t)length);
    int64_t before = capture->packets;
    if (pass_on(capture, whole_packets(capture)))
        return capture->packets < capture->limit;
    capture->packets = before;
    return false;
}

/* A capture that ends by itself lets time pass. Any other only looks on. */
static bool await_packets(const struct capture *capture, struct pollfd watched[2], nanos_t left)
{
    if (capture->duration == NEVER && capture->limit == INT64_MAX)
        return poll(watched, 2, POLL_MILLISECONDS) > 0;
    return lab_poll(capture->lab, watched, 2, MIN(left, POLL_MILLISECONDS * MILLISECOND));
}

static void relay(struct capture *capture)
{
    nanos_t start = lab_now(capture->lab), left = capture->duration;
    while (!process_interrupted() && left > 0) {
        struct pollfd watched[] = {{capture->in.fd, POLLIN}, {capture->out, 0}};
        if (await_packets(capture, watched, left) ? watched[1].revents || !relay_once(capture)
                                                  : !lab_node_running(capture->lab, capture->node))
            return;
        left = capture->duration - (lab_now(capture->lab) - start);
    }
}

static json_t *instruct(const struct capture *capture, const char *action, const char *options,
                        struct error *error)
{
    struct text command = {0};
    text_printf(&command, "capture %s ", action);
    words_append_quoted(&command, capture->in.path);
    text_append(&command, options);
    json_t *reply = lab_ask(capture->lab, capture->node, command.bytes, ASK_PATIENCE, error);
    text_free(&command);
    return reply;
}

static enum exit_status finish(struct capture *capture, const char *path)
{
    json_t *reply = instruct(capture, "stop", "", NULL);
    /* The last packets may still be on their way from another machine. */
    struct pollfd rest = {capture->in.fd, POLLIN};
    while (!capture->write_error && poll(&rest, 1, reply ? LAST_MILLISECONDS : 0) > 0 &&
           relay_once(capture))
        continue;
    int64_t missed =
        json_get_integer(json_array_get(json_object_get(reply, "captures"), 0), "missed");
    fprintf(stderr, "%lld packets captured", (long long)capture->packets);
    if (missed)
        fprintf(stderr, ", and %lld missed since the reader fell behind", (long long)missed);
    fputs(reply ? "\n" : "; the node has ended\n", stderr);
    json_decref(reply);
    if (capture->write_error && capture->write_error != EPIPE)
        return verb_fail(EXIT_REFUSED, "cannot write %s: %s", path, strerror(capture->write_error));
    return EXIT_OK;
}

static void write_selection(const struct invocation *invocation, const struct topo_node *node,
                            struct text *options)
{
    /* The bridge of a linux node would show each frame on both its ports. */
    const char *interface = invocation->words.count > 1 ? invocation->words.items[1]
                            : node->kind == KIND_LINUX  ? "eth0"
                                                        : NULL;
    const char *filter = verb_option(invocation, "--filter");
    if (interface) {
        text_append(options, " -dev ");
        words_append_quoted(options, interface);
    }
    if (filter) {
        text_append(options, " -filter ");
        words_append_quoted(options, filter);
    }
    bool in = verb_option(invocation, "--in"), out = verb_option(invocation, "--out");
    if (in != out)
        text_append(options, in ? " -in" : " -out");
}

/* The node writes the file's header in one piece. */
static bool read_header(const struct capture *capture, char header[FILE_HEADER])
{
    return poll(&(struct pollfd){capture->in.fd, POLLIN}, 1, ASK_PATIENCE / MILLISECOND) > 0 &&
           read(capture->in.fd, header, FILE_HEADER) == FILE_HEADER;
}

/* An older file gives way only to a new one that the disk had room for. */
static bool open_output(struct capture *capture, const char *path, const char header[FILE_HEADER],
                        struct error *error)
{
    struct stat status;
    bool is_standard = strcmp(path, "-") == 0;
    capture->owns_file = !is_standard && (stat(path, &status) != 0 || S_ISREG(status.st_mode));
    if (capture->owns_file && !file_replace(path, header, FILE_HEADER, error))
        return false;
    capture->out = is_standard ? dup(STDOUT_FILENO) : open(path, O_WRONLY | O_CLOEXEC);
    if (capture->out < 0)
        return fail_errno(error, "cannot write %s", path);
    if (capture->owns_file)
        lseek(capture->out, 0, SEEK_END);
    else
        text_append_bytes(&capture->pending, header, FILE_HEADER);
    return true;
}

/* The file is opened last, so that a refused capture leaves an older one as it was. */
static enum exit_status record(struct capture *capture, const struct invocation *invocation,
                               const char *path)
{
    struct error error;
    struct text options = {0};
    write_selection(invocation, capture->node, &options);
    json_t *reply = instruct(capture, "start", text_string(&options), &error);
    text_free(&options);
    if (!reply)
        return verb_fail(EXIT_REFUSED, "%s", error.text);
    json_decref(reply);

    char header[FILE_HEADER];
    if (!read_header(capture, header))
        return verb_fail(EXIT_REFUSED, "%s has not begun the capture", capture->node->name);
    if (!open_output(capture, path, header, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    sigset_t before = process_hold_interrupts();
    fprintf(stderr, "capturing on %s; Ctrl-C stops\n", capture->node->name);
    if (pass_on(capture, capture->pending.length))
        relay(capture);
    enum exit_status status = finish(capture, path);
    process_release_interrupts(&before);
    close(capture->out);
    return status;
}

static enum exit_status run_capture(struct invocation *invocation)
{
    struct capture capture = {invocation->lab, verb_node(invocation, 0), .limit = INT64_MAX,
                              .duration = NEVER};
    const char *path = verb_option(invocation, "--write");
    struct error error;
    if (!capture.node)
        return EXIT_USAGE;
    if (!path || (strcmp(path, "-") == 0 && isatty(STDOUT_FILENO)))
        return verb_fail(EXIT_USAGE, "say where the packets go: -w FILE, or "
                                     "-w - | wireshark -k -i -");
    if (!verb_number(invocation, "--count", 1, INT64_MAX, &capture.limit, &error) ||
        !verb_duration(invocation, "--time", &capture.duration, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);

    if (!lab_open_pipe(capture.lab, capture.node, &capture.in, &error))
        return verb_fail(EXIT_REFUSED, "%s", error.text);
    enum exit_status status = record(&capture, invocation, path);
    lab_close_pipe(capture.lab, &capture.in);
    text_free(&capture.pending);
    return status;
}

const struct verb capture_verb = {
    .name = "capture",
    .usage = "NODE [IF] -w FILE|-",
    .help = "Capture a node's frames as pcap, until Ctrl-C.\n"
            "To watch them live: gtopo capture r1 -w - | wireshark -k -i -",
    .run = run_capture,
    .min_words = 1,
    .max_words = 2,
    .flags = VERB_OPENS_LAB,
    .options = VERB_OPTIONS({"--write", "FILE", "where to write; - for standard output", "-w"},
                            {"--filter", "EXPR", "only frames that match, as for tcpdump", "-f"},
                            {"--count", "N", "stop after this many", "-c"},
                            {"--time", "TIME", "stop after this long"},
                            {"--in", NULL, "only frames that are received"},
                            {"--out", NULL, "only frames that are sent"}),
};
