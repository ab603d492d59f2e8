/* The list of neighbours, and what follows from their options. */
#include "protocols/bgp/instance.h"

const char *const bgp_state_names[] = {"idle",     "active",      "connect",
                                       "opensent", "openconfirm", "established"};

static int compare(const struct peer *peer, const char *name, struct address address)
{
    if (peer->name && name)
        return strcmp(peer->name, name);
    return peer->name ? 1 : name ? -1 : address_compare(peer->address, address);
}

/* How many neighbours come before this one. */
static size_t position_of(const struct bgp *bgp, const char *name, struct address address)
{
    size_t low = 0;
    for (size_t high = bgp->peers.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (compare(bgp->peers.items[middle], name, address) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct peer *peer_find(const struct bgp *bgp, const char *name, struct address address)
{
    VECTOR_FOREACH (group, &bgp->groups)
        if (compare(*group, name, address) == 0)
            return *group;
    size_t at = position_of(bgp, name, address);
    bool found = at < bgp->peers.count && compare(bgp->peers.items[at], name, address) == 0;
    return found ? bgp->peers.items[at] : NULL;
}

struct peer *peer_add(struct bgp *bgp, const char *name, struct address address, bool is_group)
{
    struct peer *peer = NEW(struct peer);
    *peer = (struct peer){bgp, name ? xstrdup(name) : NULL, address, .is_group = is_group,
                          .since = node_now(bgp->node)};
    peer_init_connecting(peer);
    if (is_group) {
        VECTOR_PUSH(&bgp->groups, peer);
        return peer;
    }
    VECTOR_INSERT(&bgp->peers, position_of(bgp, name, address), peer);
    return peer;
}

static void peer_free(struct peer *peer)
{
    peer_stop_connecting(peer);
    discovery_stop(peer);
    peer_options_free(&peer->options);
    free(peer->last_error);
    free(peer->name);
    free(peer);
}

static void delete_neighbour(struct peer *peer)
{
    struct bgp *bgp = peer->bgp;
    peer_options_remove(&peer->options, OPTION_REMOTE_AS, FAMILY_NONE);
    peer->group = NULL;
    peer_restart(peer, BGP_PEER_DECONFIGURED);
    VECTOR_REMOVE(&bgp->peers, position_of(bgp, peer->name, peer->address));
    peer_free(peer);
}

void peer_delete(struct peer *peer)
{
    struct bgp *bgp = peer->bgp;
    if (!peer->is_group) {
        delete_neighbour(peer);
        return;
    }
    for (size_t i = bgp->peers.count; i-- > 0;)
        if (bgp->peers.items[i]->group == peer)
            delete_neighbour(bgp->peers.items[i]);
    size_t at = 0;
    while (bgp->groups.items[at] != peer)
        at++;
    VECTOR_REMOVE(&bgp->groups, at);
    peer_free(peer);
}

struct word peer_word(const struct peer *peer)
{
    return peer->name ? word_printf("%s", peer->name) : address_word(peer->address);
}

static bool is_on_by_default(const struct peer *peer, enum peer_option_id id, enum family family)
{
    if (id != OPTION_ACTIVATE)
        return id == OPTION_SEND_COMMUNITY;
    if (family != FAMILY_IP6)
        return bgp_is_on(peer->bgp, SWITCH_DEFAULT_IP4);
    return bgp_is_on(peer->bgp, SWITCH_DEFAULT_IP6) && !peer->name &&
           peer->address.family == FAMILY_IP6;
}

static const struct peer_option *inherited(const struct peer *peer, enum peer_option_id id,
                                           enum family family)
{
    static const struct peer_option on = {0};
    const struct peer_option *option =
        peer->group ? peer_options_find(&peer->group->options, id, family) : NULL;
    return option ? option : is_on_by_default(peer, id, family) ? &on : NULL;
}

const struct peer_option *peer_option(const struct peer *peer, enum peer_option_id id,
                                      enum family family)
{
    const struct peer_option *option = peer_options_find(&peer->options, id, family);
    if (!option)
        option = inherited(peer, id, family);
    return option && !option->off ? option : NULL;
}

bool peer_inherits(const struct peer *peer, enum peer_option_id id, enum family family)
{
    const struct peer_option *option =
        family ? peer_options_find(&peer->options, id, FAMILY_NONE) : NULL;
    if (!option)
        option = inherited(peer, id, family);
    return option && !option->off;
}

uint32_t peer_number(const struct peer *peer, enum peer_option_id id, enum family family,
                     uint32_t fallback)
{
    const struct peer_option *option = peer_option(peer, id, family);
    return option ? option->number : fallback;
}

struct policy_filter peer_filter(const struct peer *peer, enum direction direction,
                                 enum family family)
{
    static const enum policy_kind kinds[] = {POLICY_ACCESS_LIST, POLICY_PREFIX_LIST,
                                             POLICY_AS_PATH_LIST, POLICY_ROUTE_MAP};
    unsigned first = direction == INBOUND ? OPTION_DISTRIBUTE_LIST_IN : OPTION_DISTRIBUTE_LIST_OUT;
    uint32_t given = peer->options.given | (peer->group ? peer->group->options.given : 0);
    struct policy_filter filter = {0};
    for (unsigned i = 0; i < ARRAY_SIZE(kinds) && given >> first; i++) {
        const struct peer_option *option = peer_option(peer, first + i, family);
        filter.names[kinds[i]] = option ? option->text : NULL;
    }
    return filter;
}

unsigned peer_families(const struct peer *peer)
{
    unsigned families = 0;
    FOREACH_FAMILY (family)
        families |= peer_option(peer, OPTION_ACTIVATE, family) ? FAMILY_BIT(family) : 0;
    return families;
}

/* `remote-as internal` and `external` have the number 0. */
uint32_t peer_as(const struct peer *peer)
{
    const struct peer_option *as = peer_option(peer, OPTION_REMOTE_AS, FAMILY_NONE);
    if (as && as->variant)
        return peer_session(peer) ? peer_session(peer)->agreed.as : 0;
    return !as ? 0 : as->number ? as->number : peer->bgp->as;
}

bool peer_is_internal(const struct peer *peer)
{
    return peer_as(peer) == peer->bgp->as;
}

struct session *peer_session(const struct peer *peer)
{
    for (enum direction i = INBOUND; i <= OUTBOUND; i++)
        if (peer->sessions[i] && peer->sessions[i]->state == ESTABLISHED)
            return peer->sessions[i];
    return NULL;
}

enum bgp_state peer_state(const struct peer *peer)
{
    enum bgp_state state = IDLE;
    for (enum direction i = INBOUND; i <= OUTBOUND; i++)
        if (peer->sessions[i])
            state = MAX(state, peer->sessions[i]->state);
    return state == IDLE && peer_may_connect(peer, NULL) ? ACTIVE : state;
}

bool peer_is_opening(const struct peer *peer)
{
    return peer_state(peer) >= OPEN_SENT;
}

static void log_change(struct peer *peer, bool up)
{
    struct node *node = peer->bgp->node;
    if (node->log.verbosity >= LOG_LEVEL_INFO &&
        log_limit_allows(&peer->bgp->log_limit, peer->since))
        log_info(&node->log, "the BGP session with %s is %s%s", PEER_TEXT(peer),
                 up ? "up" : "down: ", peer->last_error ? peer->last_error : "");
}

void peer_publish_state(struct peer *peer)
{
    struct node *node = peer->bgp->node;
    enum bgp_state before = peer->state, after = peer_state(peer);
    if (before == after)
        return;
    peer->state = (uint8_t)after;
    if (before == ESTABLISHED || after == ESTABLISHED) {
        peer->since = node_now(node);
        peer->bgp->changes++;
        log_change(peer, after == ESTABLISHED);
    }
    if (!chain_has_subscribers(&node->events[TOPIC_ADJACENCY]))
        return;
    struct word key = peer_word(peer);
    chain_publish(
        &node->events[TOPIC_ADJACENCY],
        &(struct event){key.text, "bgp", bgp_state_names[before], bgp_state_names[after]});
}

static void redo_neighbour(struct peer *peer, unsigned effects)
{
    struct session *session = peer_session(peer);
    if (effects & REDO_SESSION) {
        bool shut = peer_option(peer, OPTION_SHUTDOWN, FAMILY_NONE) ||
                    bgp_is_on(peer->bgp, SWITCH_SHUTDOWN);
        peer_restart(peer, shut ? BGP_ADMINISTRATIVE_SHUTDOWN : BGP_CONFIGURATION_CHANGE);
        return;
    }
    if (peer->over_limit && effects & REDO_IMPORT)
        peer_restart(peer, BGP_CONFIGURATION_CHANGE);
    if (session && effects & REDO_IMPORT) {
        session->import = IMPORT_OUTDATED;
        table_sweep_request(peer->bgp);
    }
    if (session && effects & REDO_EXPORT)
        advertise_all_again(session, FAMILY_NONE);
}

void peer_redo(struct peer *peer, unsigned effects)
{
    if (!peer->is_group) {
        redo_neighbour(peer, effects);
        return;
    }
    VECTOR_FOREACH (member, &peer->bgp->peers)
        if ((*member)->group == peer)
            redo_neighbour(*member, effects);
}
