/* explain's dry run: it says what a real packet then does, and leaves no trace. */
#include "base/net/sample.h"
#include "tests/unit/support/rigs/ip_check.h"

static const char *frame_text(const uint8_t *bytes, size_t length, struct text *text)
{
    text_clear(text);
    frame_format(text, bytes, length);
    return text_string(text);
}

static const json_t *explain_spec(struct ip_rig *rig, struct ip_spec spec)
{
    uint8_t frame[PACKET_LENGTH_MAX];
    size_t length = ip_frame_write(frame, cable_iface(rig->left, 0)->config.mac, spec);
    struct text text = {0};
    const json_t *reply =
        command_json(rig->router, "explain frame %s -in eth0", frame_text(frame, length, &text));
    text_free(&text);
    return reply;
}

TEST(the_frames_that_would_leave_are_those_that_do)
{
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "ifconfig mod eth1 -mtu 576");
    struct ip_spec spec = {.length = 1400, .identification = 7};
    const json_t *frames = json_object_get(explain_spec(&rig, spec), "frames");
    CHECK_INT(count_frames(rig.right, ETHER_TYPE_IP), 0);

    inject_ip(rig.left, spec);
    REQUIRE(json_array_size(frames) == 3 && count_frames(rig.right, ETHER_TYPE_IP) == 3);
    struct text text = {0};
    for (size_t i = 0; i < 3; i++) {
        const struct sent_frame *sent = find_frame(rig.right, ETHER_TYPE_IP, i);
        CHECK_TEXT(json_get_text(json_array_get(frames, i), "frame", ""),
                   frame_text(sent->bytes, sent->length, &text));
    }
    text_free(&text);
    simulation_free(rig.sim);
}

TEST(a_frame_that_is_too_long_to_be_received)
{
    struct ip_rig rig = ip_rig_new();
    const json_t *reply =
        command_json(rig.router, "explain 10.0.2.2 -in eth0 -src 10.0.1.2 -size 3000");
    CHECK_TEXT(json_get_text(reply, "cause", ""), "mtu");
    CHECK_TEXT(json_get_text(reply, "reason", ""), "ether_too_long");
    inject_ip(rig.left, (struct ip_spec){.length = 3000});
    CHECK_INT(count_drops(rig.router, DROP_ETHER_TOO_LONG), 1);
    simulation_free(rig.sim);
}

static void note_state(struct ip_rig *rig, struct text *out)
{
    static const char *const commands[] = {"filter stats", "arp show", "icmp show"};
    simulation_settle(rig->sim);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        text_append_json(out, command_json(rig->router, "%s", commands[i]));
    const struct core *core = rig->router->core;
    text_append_escaped(out, &core->counters, sizeof core->counters);
    GNET_FOREACH (iface, rig->router)
        text_append_escaped(out, &iface->counters, sizeof iface->counters);
    text_printf(out, "%ju %zu %zu", (uintmax_t)rig->router->random.state,
                count_frames(rig->left, ETHER_TYPE_IP) + count_frames(rig->left, ETHER_TYPE_ARP),
                count_frames(rig->right, ETHER_TYPE_IP) + count_frames(rig->right, ETHER_TYPE_ARP));
}

TEST(nothing_is_counted_learned_or_sent)
{
    static const char *const packets[][2] = {
        {"10.0.2.2 -in eth0 -src 10.0.1.2", "forward"},
        {"10.0.2.2 -in eth0 -src 10.0.1.2 -ttl 1", "ttl"},
        {"10.0.2.2 -in eth0 -src 10.0.1.2 -port 53", "filter"},
        {"10.0.2.9 -in eth0 -src 10.0.1.2", "unresolved"},
        {"10.0.1.1 -in eth0 -src 10.0.1.2", "deliver"},
        {"10.0.1.1 -in eth0 -src 10.0.1.2 -port 9", "deliver"},
        {"8.8.8.8 -in eth0 -src 10.0.1.2", "no_route"},
        {"10.0.2.2 -size 4000", "forward"},
        {"10.0.1.1", "deliver"},
    };
    struct ip_rig rig = ip_rig_new();
    command_run(rig.router, "class add dns -dst ( -port 53 -prot 17 )");
    command_run(rig.router, "filter add deny dns");
    command_run(rig.router, "ifconfig mod eth1 -loss 50%%");
    struct text before = {0}, after = {0};
    note_state(&rig, &before);
    for (size_t i = 0; i < ARRAY_SIZE(packets); i++) {
        const json_t *reply = command_json(rig.router, "explain %s -noarp", packets[i][0]);
        CHECK_TEXT(json_get_text(reply, "cause", json_get_text(reply, "verdict", "")),
                   packets[i][1]);
    }
    command_json(rig.router, "explain node");
    note_state(&rig, &after);
    CHECK_TEXT(text_string(&after), text_string(&before));
    text_free(&before);
    text_free(&after);
    simulation_free(rig.sim);
}

static const char *first_frame(const json_t *reply)
{
    return json_get_text(json_array_get(json_object_get(reply, "frames"), 0), "frame", "");
}

TEST(memos_stand_in_for_what_arp_would_learn)
{
    struct simulation *sim = simulation_new();
    struct node *a = ip_node(sim, "a"), *b = ip_node(sim, "b");
    simulation_join(sim, a, "10.0.0.1/24", b, "10.0.0.2/24");
    simulation_settle(sim);
    const char *request = first_frame(command_json(a, "explain 10.0.0.2 -noarp"));
    const char *answer = first_frame(command_json(b, "explain frame %s -in eth0", request));
    const char *memos =
        json_get_text(command_json(a, "explain frame %s -in eth0", answer), "memos", "");

    const char *ping = first_frame(command_json(a, "explain 10.0.0.2 -noarp -memos %s", memos));
    CHECK_CONTAINS(command_run(b, "explain frame %s -in eth0", ping), "10.0.0.2 is for this node");
    CHECK_CONTAINS(command_run(a, "explain 10.0.0.2 -noarp"), "is not known yet");
    simulation_free(sim);
}

TEST(bad_frames_and_memos)
{
    struct ip_rig rig = ip_rig_new();
    static const char *const bad[] = {"xyz", "abc", "0011/1", "00/70000", "00/", "00,,00"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        CHECK_CONTAINS(command_error(rig.router, "explain frame %s -in eth0", bad[i]), "hex");
    CHECK_CONTAINS(command_error(rig.router, "explain 10.0.2.2 -memos a"), "KEY=VALUE");
    CHECK_CONTAINS(command_run(rig.router, "explain frame 00 -in eth0"), "shorter than");
    simulation_free(rig.sim);
}
