/* A finished dry run as a reply: each decision, the frames that leave, and a verdict on the whole.
 */
#include "base/net/sample.h"
#include "base/text/json.h"
#include "protocols/ip/explain/explain.h"

void account_conclude(struct call *call, const char *verdict, const char *cause, const char *format,
                      ...)
{
    struct text detail = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&detail, format, arguments);
    va_end(arguments);
    reply_set(call, "verdict", json_text(verdict));
    reply_set(call, "cause", json_text(cause));
    reply_set(call, "detail", json_text(text_string(&detail)));
    text_free(&detail);
}

const struct ending *account_find(const struct dry_run *run, enum ending_kind kind)
{
    VECTOR_FOREACH (ending, &run->endings)
        if (ending->kind == kind)
            return ending;
    return NULL;
}

json_t *account_frame(const gpacket_t *packet)
{
    struct text text = {0};
    frame_format(&text, packet->data.bytes, packet->data.length);
    json_t *frame = json_string(text_string(&text));
    text_free(&text);
    return frame;
}

/* Such a packet has reached its node, which is all that is asked. */
static bool finds_no_listener(const struct ending *ending)
{
    return ending->reason == DROP_IP_UNKNOWN_PROTOCOL || ending->reason == DROP_UDP_NO_PORT ||
           ending->reason == DROP_TCP_NO_PORT;
}

static bool is_loss(const struct ending *ending)
{
    return (ending->kind == ENDING_DROPPED || ending->kind == ENDING_DAMAGED) &&
           !finds_no_listener(ending);
}

/* One lost fragment loses the packet, but a frame that is flooded may get out by another port. */
static const struct ending *find_loss(const struct dry_run *run, uint16_t out)
{
    VECTOR_FOREACH (ending, &run->endings)
        if (is_loss(ending) && (!ending->packet->frame.out || ending->packet->frame.out == out))
            return ending;
    return NULL;
}

static const char *name_of(const struct call *call, uint16_t index)
{
    const struct iface *iface = core_iface(call->node->core, index);
    return iface ? iface->name : NULL;
}

static void write_decisions(struct call *call, const struct dry_run *run)
{
    reply_set(call, "filter",
              run->filter_rule < 0 ? json_null()
                                   : json_pack("{si ss so}", "rule", run->filter_rule, "action",
                                               run->filter_denies ? "deny" : "allow", "class",
                                               json_text(run->filter_class)));
    reply_set(call, "queue", json_text(run->queue));
    reply_set(call, "received_on", json_text(name_of(call, run->received_on)));
    json_t *steps = reply_array(call, "steps");
    VECTOR_FOREACH (step, &run->steps)
        json_array_append_new(
            steps, json_pack("{ssso}", "stage", step->stage, "decision", json_text(step->text)));

    struct text memos = {0};
    VECTOR_FOREACH (memo, &run->memos)
        text_printf(&memos, "%s%s=%s", memos.length ? "," : "", memo->key.text, memo->value.text);
    reply_set(call, "memos", json_text(memos.bytes));
    text_free(&memos);
}

static void write_frames(struct call *call, const struct dry_run *run)
{
    json_t *frames = reply_array(call, "frames"), *refused = reply_array(call, "refused");
    VECTOR_FOREACH (ending, &run->endings) {
        uint16_t out = ending->packet->frame.out;
        const struct ending *loss = find_loss(run, out);
        if (ending->kind == ENDING_SENT && !loss)
            json_array_append_new(frames, json_pack("{ssso}", "interface", name_of(call, out),
                                                    "frame", account_frame(ending->packet)));
        else if (out && ending == loss)
            json_array_append_new(refused, cause_of_ending(call->node, ending));
    }
    VECTOR_FOREACH (port, &run->skipped)
        json_array_append_new(refused, cause_of_skip(call->node, *port));
}

static bool is_gateway_of(const json_t *route, struct address address)
{
    size_t i;
    const json_t *hop;
    json_array_foreach (json_object_get(route, "nexthops"), i, hop)
        if (strcmp(json_get_text(hop, "gateway", ""), ADDRESS_TEXT(address)) == 0)
            return true;
    return false;
}

static void write_route(struct call *call, const struct dry_run *run)
{
    reply_set(call, "route", json_null());
    reply_set(call, "nexthop", json_null());
    if (!run->routed_to)
        return;
    const struct ending *sent =
        account_find(run, ENDING_WAITING) ? NULL : account_find(run, ENDING_SENT);
    struct mac mac = sent ? mac_load(sent->packet->data.bytes) : (struct mac){{0}};
    struct route route;
    if (!mac_is_group(mac) &&
        rib_lookup(node_module(call->node, &rib_module), run->destination, &route))
        reply_set(call, "route", route_to_json(call->node, &route));

    bool is_direct = address_equal(run->next_hop, run->destination) &&
                     !is_gateway_of(json_object_get(call->reply, "route"), run->next_hop);
    reply_set(call, "nexthop",
              json_pack("{so so so so}", "gateway",
                        json_address(is_direct ? ADDRESS_NONE : run->next_hop), "interface",
                        json_text(name_of(call, run->routed_to)), "mac",
                        sent ? json_mac(mac) : json_null(), "address",
                        json_address(run->next_hop)));
}

/* Returns whether anything was delivered. */
static bool conclude_delivery(struct call *call, const struct dry_run *run)
{
    const struct ending *last = NULL;
    struct sample packet = {0};
    VECTOR_FOREACH (ending, &run->endings)
        if (ending->kind == ENDING_ACCEPTED || finds_no_listener(ending)) {
            sample_read_frame(ending->packet, &packet);
            last = ending;
        }
    if (!last || find_loss(run, 0))
        return false;
    if (!packet.size) {
        account_conclude(call, "deliver", NULL, "the frame is for this node");
        return true;
    }
    reply_set(call, "delivered", sample_to_json(&packet));
    reply_set(call, "listening", json_boolean(!last->reason));
    account_conclude(call, "deliver", NULL, "%s is for this node%s%s",
                     ADDRESS_TEXT(packet.destination), last->reason ? ", but " : "",
                     last->reason ? drop_meaning(last->reason) : "");
    return true;
}

static void conclude_drop(struct call *call, const struct dry_run *run)
{
    const struct ending *loss = NULL;
    VECTOR_FOREACH (ending, &run->endings)
        if (!loss && is_loss(ending))
            loss = ending;
    if (!loss) {
        account_conclude(call, "unknown", "unknown", "a stage took it without saying why");
        return;
    }
    json_t *cause = cause_of_ending(call->node, loss);
    if (run->filter_denies)
        account_conclude(call, "drop", "filter", "filter rule %d denies class %s", run->filter_rule,
                         run->filter_class);
    else
        account_conclude(call, "drop", json_get_text(cause, "cause", ""), "%s",
                         json_get_text(cause, "detail", ""));
    reply_set(call, "reason", json_text(json_get_text(cause, "reason", NULL)));
    json_decref(cause);
}

static void conclude_departure(struct call *call, const struct dry_run *run, const json_t *frames)
{
    const char *out = name_of(call, run->routed_to);
    if (account_find(run, ENDING_WAITING))
        account_conclude(call, "unknown", "unresolved", "the MAC of %s on %s is not known yet",
                         ADDRESS_TEXT(run->next_hop), out);
    else if (out)
        account_conclude(call, "forward", NULL, "it goes to %s on %s%s",
                         ADDRESS_TEXT(run->next_hop), out,
                         json_array_size(frames) > 1 ? ", in fragments" : "");
    else
        account_conclude(call, "forward", NULL, "it is switched");
}

void account_write(struct call *call, const struct dry_run *run)
{
    write_decisions(call, run);
    write_route(call, run);
    write_frames(call, run);
    reply_set(call, "reason", json_null());
    reply_set(call, "delivered", json_null());
    reply_set(call, "listening", json_null());

    const json_t *frames = json_object_get(call->reply, "frames");
    if (account_find(run, ENDING_UNKNOWN) && run->steps.count)
        account_conclude(call, "unknown", "unknown", "%s",
                         run->steps.items[run->steps.count - 1].text);
    else if (conclude_delivery(call, run))
        return;
    else if (json_array_size(frames))
        conclude_departure(call, run, frames);
    else
        conclude_drop(call, run);
}

static void render_line(struct text *out, const char *label, const char *value)
{
    if (value)
        text_printf(out, "  %-7s %s\n", label, value);
}

void account_render(const json_t *reply, struct text *out)
{
    const json_t *filter = json_object_get(reply, "filter"),
                 *route = json_object_get(reply, "route"), *item;
    text_printf(out, "%s: %s\n", json_get_text(reply, "verdict", ""),
                json_get_text(reply, "detail", ""));
    render_line(out, "source", json_get_text(reply, "source", NULL));
    if (json_is_object(filter))
        text_printf(out, "  filter  rule %d: %s %s\n", (int)json_get_integer(filter, "rule"),
                    json_get_text(filter, "action", ""), json_get_text(filter, "class", ""));
    render_line(out, "queue", json_get_text(reply, "queue", NULL));
    if (json_is_object(route))
        text_printf(out, "  route   %s, %s, metric %u\n", json_get_text(route, "prefix", ""),
                    json_get_text(route, "source", ""),
                    (unsigned)json_get_integer(route, "metric"));
    render_line(out, "mac", json_get_text(json_object_get(reply, "nexthop"), "mac", NULL));
    size_t i;
    json_array_foreach (json_object_get(reply, "steps"), i, item)
        render_line(out, json_get_text(item, "stage", ""), json_get_text(item, "decision", ""));
    json_array_foreach (json_object_get(reply, "frames"), i, item)
        text_printf(out, "  frame   %s %s\n", json_get_text(item, "interface", ""),
                    json_get_text(item, "frame", ""));
}
