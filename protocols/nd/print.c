/* Neighbour discovery and MLD in words, for `trace`. */
#include "protocols/nd/state.h"

static void print_router_advertisement(struct text *line, const struct nd_message *message)
{
    text_printf(line, "router advertisement lifetime %us",
                (unsigned)(message->router_lifetime / SECOND));
    if (message->mtu)
        text_printf(line, " MTU %u", message->mtu);
    struct reader options = message->options;
    for (struct prefix_option option; nd_next_prefix(&options, &option);)
        text_printf(line, " prefix %s", PREFIX_TEXT(option.prefix));
}

static void print_neighbour_advertisement(struct text *line, const struct nd_message *message)
{
    text_printf(line, "neighbour advertisement %s", ADDRESS_TEXT(message->target));
    if (message->has_mac)
        text_printf(line, " is at %s", MAC_TEXT(message->mac));
    text_append(line, message->flags & FLAG_ROUTER ? " router" : "");
    text_append(line, message->flags & FLAG_SOLICITED ? " solicited" : "");
    text_append(line, message->flags & FLAG_OVERRIDE ? " override" : "");
}

void nd_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    struct nd_message message;
    if (!nd_parse(bytes, &message))
        text_printf(out->line, "type %u malformed", message.type);
    else if (message.type == ROUTER_SOLICITATION)
        text_append(out->line, "router solicitation");
    else if (message.type == ROUTER_ADVERTISEMENT)
        print_router_advertisement(out->line, &message);
    else if (message.type == NEIGHBOUR_SOLICITATION)
        text_printf(out->line, "neighbour solicitation who has %s", ADDRESS_TEXT(message.target));
    else if (message.type == NEIGHBOUR_ADVERTISEMENT)
        print_neighbour_advertisement(out->line, &message);
    else if (message.type == ROUTER_REDIRECT)
        text_printf(out->line, "redirect to %s for %s", ADDRESS_TEXT(message.target),
                    ADDRESS_TEXT(message.destination));
    else if (message.type == MLD_QUERY)
        text_append(out->line, "listener query");
    else
        text_append(out->line, message.type == MLD_V1_DONE ? "listener done" : "listener report");
}
