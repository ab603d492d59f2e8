/* `ospf area ...` */
#include "protocols/ospf/commands/commands.h"

static const char *const translator_words[] = {"translate-candidate", "translate-always",
                                               "translate-never"};

/* NULL with the error set. */
static struct ospf_area *named_area(struct call *call)
{
    ip4_t id;
    return ospf_require_enabled(call) && ospf_read_area(call, &id) ? ospf_area(call->context, id)
                                                                   : NULL;
}

static bool read_translator(const struct call *call, enum translator_role *role)
{
    for (*role = TRANSLATE_NEVER; *role > TRANSLATE_CANDIDATE; (*role)--)
        if (call_has(call, translator_words[*role]))
            return true;
    return call_has(call, translator_words[TRANSLATE_CANDIDATE]);
}

static void set_type(struct ospf_area *area, enum area_type type, bool no_summary,
                     enum translator_role role)
{
    area->type = type;
    area->no_summary = no_summary;
    area->translator = role;
}

bool ospf_run_area_type(struct call *call)
{
    struct ospf_area *area = named_area(call);
    if (!area)
        return false;
    enum area_type type = call_has(call, "stub") ? AREA_STUB : AREA_NSSA;
    enum translator_role role;
    bool has_role = read_translator(call, &role), no_summary = call_has(call, "no-summary");
    if (!call_has(call, "no")) {
        if (area->id == BACKBONE)
            return fail(&call->error, "area 0 is the backbone, and must carry all routes");
        set_type(area, type, no_summary, role);
    } else if (area->type == type) {
        /* With an option, `no` takes back only that. */
        set_type(area, no_summary || has_role ? type : AREA_NORMAL,
                 area->no_summary && has_role && !no_summary,
                 no_summary && !has_role ? area->translator : TRANSLATE_CANDIDATE);
    }
    return ospf_apply(call);
}

bool ospf_run_area_default_cost(struct call *call)
{
    struct ospf_area *area = named_area(call);
    if (!area)
        return false;
    area->default_cost =
        call_has(call, "no") ? STUB_DEFAULT_COST : (uint32_t)call_number(call, "COST", 0);
    return ospf_apply(call);
}

static struct ospf_range *find_range(const struct ospf_area *area, const struct ospf_range *like)
{
    VECTOR_FOREACH (range, &area->ranges)
        if (prefix4_equal(range->prefix, like->prefix) && range->of_externals == like->of_externals)
            return range;
    return NULL;
}

bool ospf_run_area_range(struct call *call)
{
    struct ospf_area *area = named_area(call);
    if (!area)
        return false;
    struct ospf_range wish = {prefix4_network(call_value(call, "PREFIX")->prefix),
                              call_has(call, "nssa"), call_has(call, "not-advertise"),
                              call_number(call, "COST", UNSET)};
    struct ospf_range *known = find_range(area, &wish);
    if (call_has(call, "no") && !known)
        return fail(&call->error, "area %s has no range %s; 'config show' lists them",
                    area_id_word(area->id).text, PREFIX4_TEXT(wish.prefix));
    if (call_has(call, "no"))
        VECTOR_REMOVE(&area->ranges, (size_t)(known - area->ranges.items));
    else if (known)
        *known = wish;
    else
        VECTOR_PUSH(&area->ranges, wish);
    return ospf_apply(call);
}

bool ospf_run_area_filter(struct call *call)
{
    struct ospf_area *area = named_area(call);
    const char *name = call_text(call, "LIST", "");
    if (!area || !policy_check_name(name, &call->error))
        return false;
    bool is_in = call_has(call, "in") || call_has(call, "import-list");
    policy_filter_set(is_in ? &area->in : &area->out,
                      call_has(call, "prefix") ? POLICY_PREFIX_LIST : POLICY_ACCESS_LIST,
                      call_has(call, "no") ? NULL : name);
    return ospf_apply(call);
}

static void list_type(const struct ospf_area *area, const char *id, struct config *out)
{
    const char *type = ospf_area_type_name(area->type);
    config_add(out, "ospf area %s %s%s%s%s", id, type, area->translator ? " " : "",
               area->translator ? translator_words[area->translator] : "",
               area->no_summary ? " no-summary" : "");
    config_overwrites(out, "ospf area %s type", id);
    config_undo(out, "no ospf area %s %s", id, type);
}

static void list_range(const struct ospf_range *range, const char *id, struct config *out)
{
    struct word name = word_printf("%s %srange %s", id, range->of_externals ? "nssa " : "",
                                   PREFIX4_TEXT(range->prefix));
    struct word cost = word_printf(" cost %lld", (long long)range->cost);
    config_add(out, "ospf area %s%s%s", name.text, range->hidden ? " not-advertise" : "",
               range->cost == UNSET ? "" : cost.text);
    config_overwrites(out, "ospf area %s", name.text);
}

static void list_filter(const struct policy_filter *filter, const char *id, bool is_in,
                        struct config *out)
{
    const char *direction = is_in ? "in" : "out", *keyword = is_in ? "import-list" : "export-list";
    if (filter->names[POLICY_PREFIX_LIST]) {
        config_add(out, "ospf area %s filter-list prefix %s %s", id,
                   POLICY_NAME(filter->names[POLICY_PREFIX_LIST]), direction);
        config_overwrites(out, "ospf area %s filter-list %s", id, direction);
    }
    if (filter->names[POLICY_ACCESS_LIST]) {
        config_add(out, "ospf area %s %s %s", id, keyword,
                   POLICY_NAME(filter->names[POLICY_ACCESS_LIST]));
        config_overwrites(out, "ospf area %s %s", id, keyword);
    }
}

void ospf_list_areas(const struct ospf *ospf, struct config *out)
{
    VECTOR_FOREACH (each, &ospf->areas) {
        const struct ospf_area *area = *each;
        struct word id = area_id_word(area->id);
        if (area->type != AREA_NORMAL)
            list_type(area, id.text, out);
        if (area->default_cost != STUB_DEFAULT_COST) {
            config_add(out, "ospf area %s default-cost %u", id.text, area->default_cost);
            config_overwrites(out, "ospf area %s default-cost", id.text);
        }
        VECTOR_FOREACH (range, &area->ranges)
            list_range(range, id.text, out);
        list_filter(&area->in, id.text, true, out);
        list_filter(&area->out, id.text, false, out);
    }
}
