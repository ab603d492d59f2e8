/* gtopo logs. */
#include <stdio.h>
#include <unistd.h>

#include "topologies/lab/interrupts.h"
#include "topologies/verbs/verb.h"

/* Prints the whole lines, and with `all` what follows them. A log may hold any bytes. */
static bool print_lines(struct text *log, bool all)
{
    struct text safe = {0};
    size_t done = 0;
    while (done < log->length) {
        const char *line = log->bytes + done;
        const char *newline = memchr(line, '\n', log->length - done);
        if (!newline && !all)
            break;
        size_t length = newline ? (size_t)(newline - line) : log->length - done;
        text_append_escaped(&safe, line, length);
        text_append(&safe, "\n");
        done += length + (newline != NULL);
    }
    if (done)
        text_remove_front(log, done);
    bool written = fputs(text_string(&safe), stdout) != EOF && fflush(stdout) != EOF;
    text_free(&safe);
    return written;
}

static enum exit_status run_logs(struct invocation *invocation)
{
    const struct lab *lab = invocation->lab;
    const struct topo_node *node = verb_node(invocation, 0);
    if (!node)
        return EXIT_USAGE;

    struct text log = {0};
    int64_t offset = lab_read_log(lab, node, 0, &log);
    sigset_t before = process_hold_interrupts();
    /* It waits in real time: looking at a log should not move a virtual lab's clock. */
    while (verb_option(invocation, "--follow") && print_lines(&log, false) &&
           !process_interrupted() && access(lab->folder, F_OK) == 0) {
        process_sleep(INTERRUPT_CHECK);
        offset = lab_read_log(lab, node, offset, &log);
    }
    print_lines(&log, true);
    process_release_interrupts(&before);
    text_free(&log);
    return EXIT_OK;
}

const struct verb logs_verb = {
    .name = "logs",
    .usage = "NODE",
    .help = "Print a node's log: its warnings, what its plug-ins print, and any crash.",
    .run = run_logs,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_OPENS_LAB | VERB_NEEDS_NO_LINKS,
    .options =
        VERB_OPTIONS({"--follow", NULL, "go on until Ctrl-C, or until the lab is down", "-f"}),
};
