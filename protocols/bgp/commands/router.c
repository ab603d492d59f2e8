/* The commands that concern the whole router, and the lines that bring them back. */
#include "base/command/config.h"
#include "protocols/bgp/commands/commands.h"

#define BGP_SWITCH_KIND(symbol, words, on, effect) {words, effect},
static const struct {
    const char *words;
    unsigned effect;
} switches[SWITCH_COUNT] = {BGP_SWITCHES(BGP_SWITCH_KIND)};

bool bgp_check_enabled(struct call *call)
{
    const struct bgp *bgp = call->context;
    return bgp->as ||
           fail(&call->error, "BGP is not enabled on this node; give 'bgp enable AS' first");
}

bool bgp_check_hold_time(struct call *call)
{
    int64_t hold = call_number(call, "HOLD", 0);
    return hold == 0 || hold >= 3 || fail(&call->error, "a hold time is 0, or at least 3 seconds");
}

enum family bgp_call_family(const struct call *call)
{
    return call_has(call, "ipv4") ? FAMILY_IP4 : call_has(call, "ipv6") ? FAMILY_IP6 : FAMILY_NONE;
}

const char *bgp_family_words(enum family family)
{
    static const char *const words[] = {"", "address-family ipv4 unicast ",
                                        "address-family ipv6 unicast "};
    return words[family];
}

static bool check_router_id(struct call *call)
{
    return call_ip(call, "IP", 1) || fail(&call->error, "0.0.0.0 cannot be a router ID");
}

bool bgp_run_enable(struct call *call)
{
    struct bgp *bgp = call->context;
    if (!check_router_id(call) ||
        !bgp_enable(bgp, (uint32_t)call_number(call, "AS", 0), &call->error))
        return false;
    bgp->settings.router_id = call_ip(call, "IP", bgp->settings.router_id);
    bgp_reconfigure(bgp, REDO_NOTHING);
    return true;
}

bool bgp_run_disable(struct call *call)
{
    bgp_disable(call->context);
    return true;
}

/* Each switch ends with a word of its own. */
bool bgp_run_switch(struct call *call)
{
    struct bgp *bgp = call->context;
    if (!bgp_check_enabled(call))
        return false;
    bool on = !call_has(call, "no");
    for (unsigned i = 0; i < SWITCH_COUNT; i++) {
        const char *space = strrchr(switches[i].words, ' ');
        if (!call_has(call, space ? space + 1 : switches[i].words) || bgp->settings.on[i] == on)
            continue;
        bgp->settings.on[i] = on;
        bgp_reconfigure(bgp, switches[i].effect);
    }
    return true;
}

static bool read_cluster(struct call *call, ip4_t *cluster)
{
    const char *text = call_text(call, "CLUSTER", "0.0.0.0");
    int64_t number;
    if (strchr(text, '.'))
        return ip4_parse(text, cluster, &call->error);
    if (!number_parse(text, 1, UINT32_MAX, &number, &call->error))
        return false;
    *cluster = (ip4_t)number;
    return true;
}

/* What was typed, or after `no` what it is at first. */
static uint32_t typed(const struct call *call, const char *name, uint32_t usual)
{
    return call_has(call, "no") ? usual : (uint32_t)call_number(call, name, usual);
}

static bool read_setting(struct call *call, struct bgp_settings *settings)
{
    const struct bgp_settings *usual = &bgp_default_settings;
    bool undo = call_has(call, "no");
    if (call_has(call, "router-id")) {
        settings->router_id = undo ? 0 : call_ip(call, "IP", 0);
    } else if (call_has(call, "cluster-id")) {
        settings->cluster_id = 0;
        return undo || read_cluster(call, &settings->cluster_id);
    } else if (call_has(call, "timers")) {
        settings->keepalive_time = (uint16_t)typed(call, "KEEPALIVE", usual->keepalive_time);
        settings->hold_time = (uint16_t)typed(call, "HOLD", usual->hold_time);
    } else if (call_has(call, "local-preference")) {
        settings->local_pref = typed(call, "PREFERENCE", usual->local_pref);
    } else if (call_has(call, "distance")) {
        settings->external_distance = (uint8_t)typed(call, "EXTERNAL", usual->external_distance);
        settings->internal_distance = (uint8_t)typed(call, "INTERNAL", usual->internal_distance);
        settings->local_distance = (uint8_t)typed(call, "LOCAL", usual->local_distance);
    } else {
        FOREACH_FAMILY (family)
            if (!bgp_call_family(call) || bgp_call_family(call) == family)
                settings->maximum_paths[family][call_has(call, "ibgp")] =
                    (uint16_t)typed(call, "COUNT", 1);
    }
    return true;
}

bool bgp_run_setting(struct call *call)
{
    struct bgp *bgp = call->context;
    struct bgp_settings old = bgp->settings, new = old;
    if (!bgp_check_enabled(call) || !check_router_id(call) || !bgp_check_hold_time(call) ||
        !read_setting(call, &new))
        return false;
    bgp->settings = new;
    if (old.router_id && !new.router_id)
        bgp->router_id = 0;
    if (new.hold_time != old.hold_time || new.keepalive_time != old.keepalive_time)
        bgp_reconfigure(bgp, REDO_SESSION);
    else if (new.cluster_id != old.cluster_id || new.local_pref != old.local_pref)
        bgp_reconfigure(bgp, REDO_IMPORT | REDO_EXPORT);
    else
        bgp_reconfigure(bgp, REDO_NOTHING);
    return true;
}

/* An IPv4 address without a length has that of its class, as in FRR. */
static bool read_prefix(struct call *call, struct prefix *prefix)
{
    *prefix = call_prefix(call, "PREFIX");
    enum family family = prefix->address.family;
    ip4_t address = address_to_ip4(prefix->address);
    uint8_t length = address == 0 ? 0 : address >> 31 == 0 ? 8 : address >> 30 == 2 ? 16 : 24;
    bool bare = family == FAMILY_IP4 && !strchr(call_text(call, "PREFIX", ""), '/');
    if (call_has(call, "MASK") && !bare)
        return fail(&call->error, "a netmask goes with an IPv4 address that has no /LEN");
    if (call_has(call, "MASK") &&
        !netmask_to_length(call_ip(call, "MASK", 0), &length, &call->error))
        return false;
    *prefix = prefix_network((struct prefix){prefix->address, bare ? length : prefix->length});
    if (bgp_call_family(call) && bgp_call_family(call) != family)
        return fail(&call->error, "%s is not of that address family", PREFIX_TEXT(*prefix));
    return prefix_is_routable(*prefix) ||
           fail(&call->error, "%s is reserved, and cannot be announced", PREFIX_TEXT(*prefix));
}

bool bgp_run_origination(struct call *call)
{
    struct bgp *bgp = call->context;
    enum source_kind kind = call_has(call, "network") ? FROM_NETWORK : FROM_AGGREGATE;
    struct origination origination = {.route_map = (char *)call_text(call, "MAP", NULL),
                                      .as_set = call_has(call, "as-set"),
                                      .summary_only = call_has(call, "summary-only")};
    if (!bgp_check_enabled(call) || !read_prefix(call, &origination.prefix) ||
        (origination.route_map && !policy_check_name(origination.route_map, &call->error)))
        return false;
    if (call_has(call, "no"))
        origination_remove(bgp, kind, origination.prefix);
    else
        origination_set(bgp, kind, origination);
    if (kind == FROM_AGGREGATE)
        bgp_reconfigure(bgp, REDO_EXPORT);
    return true;
}

bool bgp_run_redistribute(struct call *call)
{
    struct bgp *bgp = call->context;
    bool done = bgp_check_enabled(call);
    FOREACH_FAMILY (family)
        if (done && (!bgp_call_family(call) || bgp_call_family(call) == family))
            done = redistribution_command(&bgp->redistributions[family - FAMILY_IP4], call);
    return done;
}

/* One line for both families if their endings are the same. A NULL ending has no line. */
static void list_by_family(const char *words, const char *ip4, const char *ip6, struct config *out)
{
    bool same = ip4 && ip6 && strcmp(ip4, ip6) == 0;
    const char *endings[] = {same ? ip4 : NULL, same ? NULL : ip4, same ? NULL : ip6};
    for (enum family family = FAMILY_NONE; family <= FAMILY_IP6; family++)
        if (endings[family])
            config_add(out, "bgp %s%s%s", bgp_family_words(family), words, endings[family]);
}

static void list_maximum_paths(const struct bgp_settings *settings, bool ibgp, struct config *out)
{
    unsigned ip4 = settings->maximum_paths[FAMILY_IP4][ibgp];
    unsigned ip6 = settings->maximum_paths[FAMILY_IP6][ibgp];
    struct word ending4 = word_printf(" %u", ip4), ending6 = word_printf(" %u", ip6);
    list_by_family(ibgp ? "maximum-paths ibgp" : "maximum-paths", ip4 > 1 ? ending4.text : NULL,
                   ip6 > 1 ? ending6.text : NULL, out);
}

static void list_settings(const struct bgp_settings *settings, struct config *out)
{
    const struct bgp_settings *usual = &bgp_default_settings;
    if (settings->router_id)
        config_add(out, "bgp router-id %s", IP4_TEXT(settings->router_id));
    if (settings->cluster_id)
        config_add(out, "bgp cluster-id %s", IP4_TEXT(settings->cluster_id));
    for (unsigned i = 0; i < SWITCH_COUNT; i++) {
        if (settings->on[i] == usual->on[i])
            continue;
        config_add(out, "%sbgp %s", settings->on[i] ? "" : "no ", switches[i].words);
        config_undo(out, "%sbgp %s", settings->on[i] ? "no " : "", switches[i].words);
    }
    if (settings->keepalive_time != usual->keepalive_time ||
        settings->hold_time != usual->hold_time)
        config_add(out, "bgp timers bgp %u %u", settings->keepalive_time, settings->hold_time);
    if (settings->local_pref != usual->local_pref)
        config_add(out, "bgp default local-preference %u", settings->local_pref);
    if (settings->external_distance != usual->external_distance ||
        settings->internal_distance != usual->internal_distance ||
        settings->local_distance != usual->local_distance)
        config_add(out, "bgp distance bgp %u %u %u", settings->external_distance,
                   settings->internal_distance, settings->local_distance);
    list_maximum_paths(settings, false, out);
    list_maximum_paths(settings, true, out);
}

static void list_originations(const char *word, const struct originations *list, struct config *out)
{
    VECTOR_FOREACH (each, list) {
        config_add(out, "bgp %s %s%s%s%s%s", word, PREFIX_TEXT(each->prefix),
                   each->as_set ? " as-set" : "", each->summary_only ? " summary-only" : "",
                   each->route_map ? " route-map " : "",
                   each->route_map ? POLICY_NAME(each->route_map) : "");
        config_overwrites(out, "bgp %s %s", word, PREFIX_TEXT(each->prefix));
    }
}

/* NULL for no rule. The caller frees it. */
static char *rule_ending(const struct redistribute_rule *rule)
{
    if (!rule)
        return NULL;
    return xasprintf(" %s%s%s%s", redistribute_source_names[rule->source],
                     rule->has_metric ? word_printf(" metric %u", rule->metric).text : "",
                     rule->route_map ? " route-map " : "",
                     rule->route_map ? POLICY_NAME(rule->route_map) : "");
}

static void list_redistribution(const struct bgp *bgp, struct config *out)
{
    for (unsigned source = 0; source < REDISTRIBUTE_SOURCE_COUNT; source++) {
        char *ip4 = rule_ending(redistribution_rule(&bgp->redistributions[0], source));
        char *ip6 = rule_ending(redistribution_rule(&bgp->redistributions[1], source));
        list_by_family("redistribute", ip4, ip6, out);
        free(ip4);
        free(ip6);
    }
}

void bgp_list_config(void *state, struct config *out)
{
    const struct bgp *bgp = state;
    if (!bgp->as)
        return;
    config_add(out, "bgp enable %u", bgp->as);
    config_undo(out, "bgp disable");
    config_key(out, "bgp enable");
    config_open_block(out);
    list_settings(&bgp->settings, out);
    VECTOR_FOREACH (group, &bgp->groups)
        bgp_list_peer(*group, out);
    VECTOR_FOREACH (peer, &bgp->peers)
        bgp_list_peer(*peer, out);
    list_originations("network", &bgp->networks, out);
    list_originations("aggregate-address", &bgp->aggregates, out);
    list_redistribution(bgp, out);
}
