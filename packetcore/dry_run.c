#include "packetcore/dry_run.h"

void dry_run_free(struct dry_run *run)
{
    struct pool spent = {0};
    VECTOR_FOREACH (ending, &run->endings)
        pool_release(&spent, ending->packet);
    pool_drain(&spent);
    VECTOR_FOREACH (step, &run->steps)
        free(step->text);
    free(run->endings.items);
    free(run->steps.items);
    free(run->skipped.items);
    free(run->memos.items);
}

void dry_run_note(struct core *core, const char *stage, const char *format, ...)
{
    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);

    /* The fragments of a packet mostly meet the same decisions. */
    VECTOR_FOREACH (step, &core->dry_run->steps)
        if (strcmp(step->stage, stage) == 0 && strcmp(step->text, text_string(&text)) == 0) {
            text_free(&text);
            return;
        }
    VECTOR_PUSH(&core->dry_run->steps, (struct step){stage, text_take(&text)});
}

/* The run keeps a copy, so that the core's pool loses no buffer. */
static void record(struct core *core, gpacket_t *packet, enum ending_kind kind,
                   enum drop_reason reason)
{
    gpacket_t *copy = pool_copy(&(struct pool){0}, packet);
    VECTOR_PUSH(&core->dry_run->endings, (struct ending){kind, reason, copy});
    pool_release(&core->pool, packet);
}

void dry_run_end(struct core *core, gpacket_t *packet, enum ending_kind kind)
{
    record(core, packet, kind, DROP_NONE);
}

void dry_run_drop(struct core *core, gpacket_t *packet, enum drop_reason reason)
{
    record(core, packet, ENDING_DROPPED, reason);
}

void dry_run_skip(struct core *core, uint16_t iface, enum drop_reason reason)
{
    VECTOR_FOREACH (port, &core->dry_run->skipped)
        if (port->iface == iface)
            return;
    VECTOR_PUSH(&core->dry_run->skipped, (struct skipped_port){iface, reason});
}

static struct memo *find_memo(const struct core *core, const char *key)
{
    VECTOR_FOREACH (memo, &core->dry_run->memos)
        if (strcmp(memo->key.text, key) == 0)
            return memo;
    return NULL;
}

void dry_run_remember(struct core *core, struct word key, struct word value)
{
    struct memo *memo = find_memo(core, key.text);
    if (memo)
        memo->value = value;
    else
        VECTOR_PUSH(&core->dry_run->memos, (struct memo){key, value});
}

const char *dry_run_recall(const struct core *core, struct word key)
{
    const struct memo *memo = find_memo(core, key.text);
    return memo ? memo->value.text : NULL;
}
