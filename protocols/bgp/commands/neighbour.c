/* `bgp neighbor` and `bgp clear`. */
#include <ctype.h>

#include "base/command/names.h"
#include "packetcore/gnet/on_link.h"
#include "protocols/bgp/commands/commands.h"

enum { PEER_NAME_MAX = 63, DESCRIPTION_MAX = 256 };
enum { ALLOWAS_IN_DEFAULT = 3, MULTIHOP_DEFAULT = 255 };

/* Either the name is NULL or the address is none. */
struct identity {
    const char *name;
    struct address address;
};

static bool identify(const char *word, struct identity *identity, struct error *error)
{
    *identity = (struct identity){0};
    if (strchr(word, ':') || (isdigit((unsigned char)*word) && strchr(word, '.')))
        return address_parse(word, &identity->address, error);
    size_t length = strlen(word), plain = 0;
    while (isalnum((unsigned char)word[plain]) ||
           (plain && word[plain] && strchr("_.-", word[plain])))
        plain++;
    identity->name = word;
    return (length && plain == length && length <= PEER_NAME_MAX) ||
           fail(error, "'%s' is neither an address nor a name of letters, digits and _ . -", word);
}

static bool is_peer(const void *bgp, struct address address)
{
    return peer_find((struct bgp *)bgp, NULL, address) != NULL;
}

/* A node of the lab, by the address at which it is a neighbour already, or else on a shared link.
 */
static bool identify_node(struct call *call, const char *word, struct identity *identity)
{
    struct bgp *bgp = call->context;
    if (call->command->run == bgp_run_group || gnet_find(bgp->node, word) ||
        peer_find(bgp, word, ADDRESS_NONE))
        return false;
    struct name_source names = {bgp->node->folder};
    *identity = (struct identity){0};
    if (names_find(names, (struct name_query){word, false, is_peer, bgp}, &identity->address,
                   NULL) != NAME_FOUND)
        return false;
    if (!is_peer(bgp, identity->address))
        names_find(names, (struct name_query){word, false, gnet_is_on_link, bgp->node},
                   &identity->address, NULL);
    return true;
}

static struct peer *find(struct call *call, struct identity *identity)
{
    const char *word = call_text(call, "PEER", "");
    bool valid = bgp_check_enabled(call) &&
                 ((isalpha((unsigned char)*word) && identify_node(call, word, identity)) ||
                  identify(word, identity, &call->error));
    if (!valid)
        *identity = (struct identity){0};
    return valid ? peer_find(call->context, identity->name, identity->address) : NULL;
}

static bool is_valid(const struct identity *identity)
{
    return identity->name || identity->address.family;
}

struct peer *bgp_call_peer(struct call *call)
{
    struct identity identity;
    struct peer *peer = find(call, &identity);
    const char *word = call_text(call, "PEER", "");
    if (!peer && is_valid(&identity))
        error_set(&call->error, "%s is no neighbour; give 'bgp neighbor %s remote-as AS' first",
                  word, word);
    return peer;
}

void bgp_offer_peers(void *context, struct completions *completions)
{
    const struct bgp *bgp = context;
    VECTOR_FOREACH (group, &bgp->groups)
        completions->offer(completions, (*group)->name);
    VECTOR_FOREACH (peer, &bgp->peers)
        completions->offer(completions, PEER_TEXT(*peer));
}

/* A group, and a member of one, can do without a remote-as of their own. */
bool bgp_run_remove_neighbour(struct call *call)
{
    struct peer *peer = bgp_call_peer(call);
    if (!peer)
        return false;
    if (!call_has(call, "remote-as") || !(peer->is_group || peer->group))
        peer_delete(peer);
    else if (peer_options_remove(&peer->options, OPTION_REMOTE_AS, FAMILY_NONE))
        peer_redo(peer, REDO_SESSION);
    return true;
}

bool bgp_run_group(struct call *call)
{
    if (call_has(call, "no"))
        return bgp_run_remove_neighbour(call);
    struct identity identity;
    const struct peer *peer = find(call, &identity);
    if (!is_valid(&identity))
        return false;
    if (!identity.name || (peer && !peer->is_group))
        return fail(&call->error, "say which group %s is to join", call_text(call, "PEER", ""));
    if (!peer)
        peer_add(call->context, identity.name, ADDRESS_NONE, true);
    return true;
}

static bool check_new_neighbour(struct call *call, const struct identity *identity)
{
    const struct bgp *bgp = call->context;
    const char *word = call_text(call, "PEER", "");
    if (bgp->peers.count == BGP_PEERS_MAX)
        return fail(&call->error, "a router has at most %d neighbours", BGP_PEERS_MAX);
    if (identity->name)
        return call_has(call, "interface") || gnet_find(bgp->node, word) ||
               fail(&call->error, "%s is no address, no interface and no peer group", word);
    if (call_has(call, "interface"))
        return fail(&call->error, "%s is an address; leave out 'interface'", word);
    if (address_is_link_local(identity->address))
        return fail(&call->error, "name a link-local neighbour by its interface");
    return prefix_is_routable(host_prefix(identity->address)) ||
           fail(&call->error, "no router can have the address %s", word);
}

bool bgp_run_neighbour(struct call *call)
{
    if (call_has(call, "no"))
        return bgp_run_remove_neighbour(call);
    struct identity identity;
    struct peer *peer = find(call, &identity);
    if (!is_valid(&identity) || (!peer && !check_new_neighbour(call, &identity)))
        return false;
    const char *name = call_text(call, "GROUP", NULL);
    struct peer *group = name ? peer_find(call->context, name, ADDRESS_NONE) : NULL;
    if (name && (!group || !group->is_group))
        return fail(&call->error, "there is no group %s; give 'bgp neighbor %s peer-group' first",
                    name, name);
    if (group && peer && peer->is_group)
        return fail(&call->error, "a group cannot join a group");

    if (!peer)
        peer = peer_add(call->context, identity.name, identity.address, false);
    struct peer_option as = {OPTION_REMOTE_AS, .variant = call_has(call, "external"),
                             .number = (uint32_t)call_number(call, "AS", 0)};
    bool changed = group ? peer->group != group : peer_options_set(&peer->options, as);
    if (group)
        peer->group = group;
    if (changed)
        peer_redo(peer, REDO_SESSION);
    return true;
}

/* The first whose words were typed: `timers connect` comes before `timers` in the list. */
static enum peer_option_id typed_option(const struct call *call)
{
    enum peer_option_id id = 0;
    for (const struct peer_option_kind *kind = peer_option_kinds; id < OPTION_COUNT; id++, kind++)
        if (call_has(call, kind->keyword) && (!kind->ending || call_has(call, kind->ending)))
            break;
    return id;
}

static bool check_text(struct call *call, const struct peer_option *option)
{
    struct identity source;
    if (option->id == OPTION_UPDATE_SOURCE)
        return identify(option->text, &source, &call->error);
    if (option->id != OPTION_DESCRIPTION)
        return policy_check_name(option->text, &call->error);
    return (*option->text && strlen(option->text) <= DESCRIPTION_MAX) ||
           fail(&call->error, "a description has 1 to %d bytes", DESCRIPTION_MAX);
}

static bool read_value(struct call *call, struct peer_option *option)
{
    static const char *const numbers[] = {"WEIGHT", "COUNT", "TTL", "SECONDS", "KEEPALIVE"};
    static const char *const texts[] = {"LIST", "MAP", "SOURCE", "TEXT"};
    option->number = option->id == OPTION_ALLOWAS_IN ? ALLOWAS_IN_DEFAULT
                     : option->id == OPTION_EBGP_MULTIHOP
                         ? MULTIHOP_DEFAULT
                         : (uint32_t)(call_number(call, "RELATION", -1) + 1);
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
        option->number = (uint32_t)call_number(call, numbers[i], option->number);
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        option->text = (char *)call_text(call, texts[i], option->text);
    option->hold_time = (uint32_t)call_number(call, "HOLD", 0);
    option->variant = call_has(call, "force") || call_has(call, "warning-only");
    return bgp_check_hold_time(call) && (!option->text || check_text(call, option));
}

static bool is_on_or_off(const struct peer_option *option)
{
    return option->id == OPTION_ACTIVATE || option->id == OPTION_SEND_COMMUNITY ||
           (option->off && (option->id == OPTION_NEXT_HOP_SELF || option->id == OPTION_SHUTDOWN ||
                            option->id == OPTION_REFLECTOR_CLIENT));
}

/* Such an option is kept only where it differs from what the neighbour would have anyway. */
static bool turn_on_or_off(struct peer *peer, struct peer_option option)
{
    bool changes = false, needed = false;
    FOREACH_FAMILY (family)
        if (!option.family || option.family == family)
            changes |= (peer_option(peer, option.id, family) == NULL) != option.off;
    peer_options_remove(&peer->options, option.id, option.family);
    FOREACH_FAMILY (family)
        if (!option.family || option.family == family)
            needed |= (peer_option(peer, option.id, family) == NULL) != option.off;
    if (needed)
        peer_options_set(&peer->options, option);
    return changes;
}

/* Taking an option for both families away from one leaves it to the other. */
static bool remove_option(struct peer *peer, struct peer_option option)
{
    bool changed = peer_options_remove(&peer->options, option.id, option.family);
    const struct peer_option *both = peer_options_find(&peer->options, option.id, FAMILY_NONE);
    if (changed || !both)
        return changed;
    enum family other = option.family == FAMILY_IP4 ? FAMILY_IP6 : FAMILY_IP4;
    struct peer_option left = *peer_options_find(&peer->options, option.id, other);
    left.family = (uint8_t)other;
    left.text = left.text ? xstrdup(left.text) : NULL;
    peer_options_remove(&peer->options, option.id, FAMILY_NONE);
    peer_options_set(&peer->options, left);
    free(left.text);
    return true;
}

bool bgp_run_option(struct call *call)
{
    struct peer *peer = bgp_call_peer(call);
    struct peer_option option = {(uint8_t)typed_option(call), .off = call_has(call, "no")};
    if (!peer || option.id == OPTION_COUNT)
        return peer != NULL;
    if (!option.off && !read_value(call, &option))
        return false;
    if (option.id >= OPTION_ACTIVATE)
        option.family = (uint8_t)bgp_call_family(call);
    if (option.id == OPTION_ACTIVATE && !option.family)
        option.family = !peer->name && peer->address.family == FAMILY_IP6 ? FAMILY_IP6 : FAMILY_IP4;

    bool changed = is_on_or_off(&option) ? turn_on_or_off(peer, option)
                   : option.off          ? remove_option(peer, option)
                                         : peer_options_set(&peer->options, option);
    if (changed && option.id == OPTION_REFLECTOR_CLIENT) /* it changes what the others hear too */
        bgp_reconfigure(peer->bgp, REDO_EXPORT);
    else if (changed)
        peer_redo(peer, peer_option_kinds[option.id].effect);
    return true;
}

static void clear(const struct call *call, struct peer *peer)
{
    bool in = call_has(call, "in"), out = call_has(call, "out");
    if (!in && !out && !call_has(call, "soft")) {
        peer_restart(peer, BGP_ADMINISTRATIVE_RESET);
        return;
    }
    if (!peer_session(peer))
        return;
    if (!out)
        session_request_refresh(peer_session(peer));
    peer_redo(peer, (out ? 0 : REDO_IMPORT) | (in ? 0 : REDO_EXPORT));
}

bool bgp_run_clear(struct call *call)
{
    struct bgp *bgp = call->context;
    bool all = strcmp(call_text(call, "PEER", "*"), "*") == 0;
    const struct peer *chosen = all ? NULL : bgp_call_peer(call);
    if (all ? !bgp_check_enabled(call) : !chosen)
        return false;
    VECTOR_FOREACH (peer, &bgp->peers)
        if (all || *peer == chosen || (*peer)->group == chosen)
            clear(call, *peer);
    return true;
}
