#include "topologies/analysis/courier.h"

#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/analysis/kernel.h"
#include "topologies/lab/config/config.h"

/* The fragments in the middle of a packet are all alike, so the first few and the last will do. */
char *reply_frames_on(const json_t *reply, const char *interface)
{
    struct text list = {0};
    const char *last = NULL;
    size_t i, count = 0;
    const json_t *frame;
    json_array_foreach (json_object_get(reply, "frames"), i, frame) {
        if (!json_text_is(frame, "interface", interface))
            continue;
        if (last && ++count < SAMPLE_FRAMES_MAX)
            text_printf(&list, "%s,", last);
        last = json_get_text(frame, "frame", "");
    }
    if (!last)
        return NULL;
    text_append(&list, last);
    return text_take(&list);
}

static const char *memos_of(const struct courier *courier, const struct topo_node *node)
{
    return json_get_text(courier->memos, node->name, "");
}

/* Takes the question's text. */
static json_t *ask_node(struct courier *courier, const struct topo_node *node,
                        struct text *question)
{
    if (*memos_of(courier, node)) {
        text_append(question, " -memos ");
        words_append_quoted(question, memos_of(courier, node));
    }
    struct network *network = courier->network;
    json_t *reply = lab_ask(network->lab, node, text_string(question), network->patience, NULL);
    text_free(question);
    if (json_get_text(reply, "memos", NULL))
        json_object_set(courier->memos, node->name, json_object_get(reply, "memos"));
    return reply;
}

static json_t *ask_about_frames(struct courier *courier, const struct topo_node *node,
                                const char *interface, const char *frames)
{
    struct text question = {0};
    text_printf(&question, "explain frame %s -in %s", frames, interface);
    return ask_node(courier, node, &question);
}

static json_t *ask_about_sample(struct courier *courier, const struct topo_node *node,
                                const struct sample *sample)
{
    struct text question = {0};
    text_printf(&question, "explain %s -noarp -prot %u -tos %u -size %u%s%s",
                ADDRESS_TEXT(sample->destination), sample->protocol, sample->tos, sample->size,
                sample->dont_fragment ? " -df" : "", sample->is_reply ? " -reply" : "");
    if (sample->source.family)
        text_printf(&question, " -src %s", ADDRESS_TEXT(sample->source));
    if (sample_is_echo(sample))
        text_printf(&question, " -id %u", sample->is_reply ? sample->port : sample->source_port);
    else if (sample->port || sample->source_port)
        text_printf(&question, " -port %u -sport %u", sample->port, sample->source_port);
    return ask_node(courier, node, &question);
}

/* What a Linux host's kernel sends must still cross the bridge in front of it. */
static void cross_bridge_outwards(struct courier *courier, const struct topo_node *node,
                                  json_t *reply)
{
    VECTOR_FOREACH (end, &node->ends) {
        char *frames = reply_frames_on(reply, (*end)->interface);
        if (!frames)
            continue;
        json_t *bridged = ask_about_frames(courier, node, config_tap_name(*end).text, frames);
        free(frames);
        json_object_set(reply, "frames", json_object_get(bridged, "frames"));
        json_object_set(reply, "refused", json_object_get(bridged, "refused"));
        if (json_text_is(bridged, "verdict", "drop") &&
            !json_text_is(reply, "verdict", "deliver")) {
            const json_t *cause = bridged, *refusal = reply_refusal(bridged, (*end)->interface);
            cause = refusal ? refusal : cause;
            json_object_set(reply, "verdict", json_object_get(bridged, "verdict"));
            json_object_set(reply, "cause", json_object_get(cause, "cause"));
            json_object_set(reply, "detail", json_object_get(cause, "detail"));
        }
        json_decref(bridged);
        return;
    }
}

static json_t *ask_linux(struct courier *courier, struct visit *visit)
{
    const struct topo_node *node = visit->node;
    struct visit inside = *visit;
    if (visit->in) {
        json_t *bridged = ask_about_frames(courier, node, visit->in->interface, visit->frames);
        inside.frames = reply_frames_on(bridged, config_tap_name(visit->in).text);
        if (!inside.frames)
            return bridged;
        json_decref(bridged);
    }
    json_t *reply = kernel_explain(courier, &inside);
    free(inside.frames);
    visit->learned = inside.learned;
    cross_bridge_outwards(courier, node, reply);
    return reply;
}

void courier_ask(struct courier *courier, struct visit *visit)
{
    const struct topo_node *node = visit->node;
    json_decref(visit->reply);
    visit->reply = NULL;
    if (network_presence(courier->network, node) != PRESENCE_ANSWERS)
        return;
    if (!courier->memos)
        courier->memos = json_object();
    if (node->kind == KIND_LINUX) {
        visit->reply = ask_linux(courier, visit);
        return;
    }
    char *before = xstrdup(memos_of(courier, node));
    visit->reply = visit->in ? ask_about_frames(courier, node, visit->in->interface, visit->frames)
                             : ask_about_sample(courier, node, &visit->sample);
    visit->learned = strcmp(before, memos_of(courier, node)) != 0;
    free(before);
}

void courier_free(struct courier *courier)
{
    json_decref(courier->memos);
}

const json_t *reply_refusal(const json_t *reply, const char *interface)
{
    size_t i;
    const json_t *refusal;
    json_array_foreach (json_object_get(reply, "refused"), i, refusal)
        if (json_text_is(refusal, "interface", interface))
            return refusal;
    return NULL;
}

struct visit visit_copy(const struct visit *visit)
{
    struct visit copy = *visit;
    copy.frames = visit->frames ? xstrdup(visit->frames) : NULL;
    json_incref(copy.reply);
    return copy;
}

void visit_free(struct visit *visit)
{
    free(visit->frames);
    json_decref(visit->reply);
}

struct port *visit_receiver(struct network *network, const struct visit *visit)
{
    return network_port_named(network, visit->node, json_get_text(visit->reply, "received_on", ""));
}
