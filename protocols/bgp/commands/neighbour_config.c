/* The lines that bring a neighbour or a group back. */
#include "base/command/config.h"
#include "base/text/words.h"
#include "protocols/bgp/commands/commands.h"

static void write_remote_as(const struct peer_option *option, struct text *line)
{
    if (option->number)
        text_printf(line, " %u", option->number);
    else
        text_append(line, option->variant ? " external" : " internal");
}

static void write_value(const struct peer_option *option, struct text *line)
{
    switch (option->id) {
    case OPTION_REMOTE_AS:
        write_remote_as(option, line);
        break;
    case OPTION_RELATION:
        text_printf(line, " %s", relation_name(option->number));
        break;
    case OPTION_TIMERS:
        text_printf(line, " %u %u", option->number, option->hold_time);
        break;
    case OPTION_NEXT_HOP_SELF:
        text_append(line, option->variant ? " force" : "");
        break;
    case OPTION_DEFAULT_ORIGINATE:
        text_append(line, option->text ? " route-map" : "");
        break;
    case OPTION_EBGP_MULTIHOP:
    case OPTION_CONNECT_RETRY:
    case OPTION_ADVERTISEMENT_INTERVAL:
    case OPTION_WEIGHT:
    case OPTION_ALLOWAS_IN:
    case OPTION_MAXIMUM_PREFIX:
        text_printf(line, " %u%s", option->number, option->variant ? " warning-only" : "");
        break;
    default:
        break;
    }
    if (option->text) {
        text_append(line, " ");
        words_append_quoted(line, option->text);
    }
}

static void list_option(const struct peer *peer, const struct peer_option *option,
                        struct config *out)
{
    const struct peer_option_kind *kind = &peer_option_kinds[option->id];
    struct text line = {0};
    text_printf(&line, "bgp %sneighbor %s %s%s", bgp_family_words(option->family), PEER_TEXT(peer),
                option->id == OPTION_CONNECT_RETRY ? "timers " : "", kind->keyword);
    char *key = xasprintf("%s %s", line.bytes, kind->ending ? kind->ending : "");
    write_value(option, &line);
    if (kind->ending)
        text_printf(&line, " %s", kind->ending);
    config_add(out, "%s%s", option->off ? "no " : "", line.bytes);
    config_undo(out, "%s%s", option->off ? "" : "no ", line.bytes);
    config_overwrites(out, "%s", key);
    if (option->id == OPTION_DESCRIPTION)
        config_spares_routing(out);
    free(key);
    text_free(&line);
}

/* Returns the option that its line has given, if any. */
static const struct peer_option *list_head(const struct peer *peer, struct config *out)
{
    const struct peer_option *as =
        peer->is_group || peer->group
            ? NULL
            : peer_options_find(&peer->options, OPTION_REMOTE_AS, FAMILY_NONE);
    struct text line = {0};
    text_printf(&line, "bgp neighbor %s%s %s", PEER_TEXT(peer),
                peer->name && !peer->is_group ? " interface" : "", as ? "remote-as" : "peer-group");
    if (as)
        write_remote_as(as, &line);
    if (peer->group)
        text_printf(&line, " %s", peer->group->name);
    config_add(out, "%s", line.bytes);
    config_undo(out, "no bgp neighbor %s", PEER_TEXT(peer));
    config_key(out, "bgp neighbor %s", PEER_TEXT(peer));
    if (peer->group)
        config_needs(out, "bgp neighbor %s", peer->group->name);
    text_free(&line);
    return as;
}

/* The group or a default may have changed since an option was turned on or off against it. */
static bool still_matters(const struct peer *peer, const struct peer_option *option)
{
    if (!option->off && option->id != OPTION_ACTIVATE && option->id != OPTION_SEND_COMMUNITY)
        return true;
    if (option->family)
        return peer_inherits(peer, option->id, option->family) == option->off;
    struct peer bare = {.bgp = peer->bgp, .group = peer->group};
    return peer_inherits(&bare, option->id, FAMILY_IP4) == option->off ||
           peer_inherits(&bare, option->id, FAMILY_IP6) == option->off;
}

void bgp_list_peer(const struct peer *peer, struct config *out)
{
    const struct peer_option *listed = list_head(peer, out);
    config_open_block(out);
    VECTOR_FOREACH (option, &peer->options)
        if (option != listed && still_matters(peer, option))
            list_option(peer, option, out);
    config_close_block(out);
}
