/* gtopo sleep. */
#include <stdio.h>

#include "base/text/json.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/model/progress.h"
#include "topologies/verbs/verb.h"

/* A node's clock counts nanoseconds in 63 bits, which last for 292 years. */
#define LAB_AGE_MAX (SECOND * 3600 * 24 * 365 * 100)

enum { PROGRESS_STEPS = 100 };

/* A real sleep is cut into short pieces, so that it hears Ctrl-C; a virtual one, to show progress.
 */
static void sleep_until(const struct lab *lab, nanos_t start, nanos_t until)
{
    nanos_t piece = lab_is_virtual(lab) ? (until - start) / PROGRESS_STEPS + 1 : INTERRUPT_CHECK;
    nanos_t began = clock_now(NULL);
    for (nanos_t now = start; now < until && !process_interrupted(); now = lab_now(lab)) {
        if (clock_now(NULL) - began > SECOND)
            progress_show("seconds passed", (size_t)((now - start) / SECOND),
                          (size_t)((until - start) / SECOND));
        lab_sleep(lab, progress_is_shown() || !lab_is_virtual(lab) ? MIN(piece, until - now)
                                                                   : until - now);
    }
    progress_clear();
}

static enum exit_status run_sleep(struct invocation *invocation)
{
    const struct lab *lab = invocation->lab;
    struct error error;
    nanos_t duration, start = lab_now(lab);
    if (!duration_parse(invocation->words.items[0], &duration, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    if (duration > LAB_AGE_MAX - start)
        return verb_fail(EXIT_USAGE, "a lab cannot grow older than 100 years");

    sigset_t before = process_hold_interrupts();
    sleep_until(lab, start, start + duration);
    bool interrupted = process_interrupted();
    process_release_interrupts(&before);
    if (virtual_has_ended(lab, &error))
        return verb_fail(EXIT_REFUSED, "%s", error.text);
    nanos_t slept = lab_now(lab) - start;
    if (interrupted)
        return verb_fail(EXIT_REFUSED, "interrupted after %.3f s", nanos_to_seconds(slept));
    if (invocation->json)
        verb_print_json(
            json_pack("{ss so}", "clock", lab->backend->clock, "seconds", json_seconds(slept)));
    return EXIT_OK;
}

const struct verb sleep_verb = {
    .name = "sleep",
    .usage = "TIME",
    .help = "Let time pass, on whichever clock the lab has.\n"
            "In a virtual lab it passes as fast as the nodes can do their work.",
    .run = run_sleep,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_NO_LINKS,
};
