#include "base/event/notify.h"
#include "base/text/text.h"
#include "tests/unit/support/test.h"

struct listener {
    struct subscription subscription;
    const char *name;
    struct text *heard;
    struct listener *removes[2];
};

static void hear(void *context, const struct event *event)
{
    struct listener *listener = context;
    text_printf(listener->heard, "%s:%s>%s ", listener->name, event->old_value, event->new_value);
    for (size_t i = 0; i < ARRAY_SIZE(listener->removes); i++)
        if (listener->removes[i])
            chain_unsubscribe(&listener->removes[i]->subscription);
}

TEST(a_key_selects_events)
{
    struct chain chain = {0};
    struct text heard = {0};
    struct listener all = {.name = "all", &heard}, one = {.name = "one", &heard};

    chain_subscribe(&chain, &all.subscription, NULL, hear, &all);
    chain_subscribe(&chain, &one.subscription, "eth1", hear, &one);
    chain_publish(&chain, &(struct event){"eth0", "mtu", "1", "2"});
    chain_publish(&chain, &(struct event){"eth1", "mtu", "3", "4"});
    CHECK_TEXT(text_string(&heard), "all:1>2 all:3>4 one:3>4 ");
    text_free(&heard);
}

TEST(a_callback_unsubscribes_itself_and_the_next)
{
    struct chain chain = {0};
    struct text heard = {0};
    struct listener a = {.name = "a", &heard}, b = {.name = "b", &heard}, c = {.name = "c", &heard};

    a.removes[0] = &a;
    a.removes[1] = &b;
    chain_subscribe(&chain, &a.subscription, NULL, hear, &a);
    chain_subscribe(&chain, &b.subscription, NULL, hear, &b);
    chain_subscribe(&chain, &c.subscription, NULL, hear, &c);
    chain_publish(&chain, &(struct event){"k", "w", "1", "2"});
    chain_publish(&chain, &(struct event){"k", "w", "2", "3"});
    CHECK_TEXT(text_string(&heard), "a:1>2 c:1>2 c:2>3 ");
    text_free(&heard);
}

static void describe(const void *detail, struct text *old_value, struct text *new_value)
{
    unsigned *const *calls = detail;
    text_printf(old_value, "old");
    text_printf(new_value, "%u", ++**calls);
}

TEST(words_are_made_once_and_only_for_an_event_that_someone_wants)
{
    struct chain chain = {0};
    struct text heard = {0};
    struct listener a = {.name = "a", &heard}, b = {.name = "b", &heard};
    unsigned calls = 0, *detail = &calls;

    chain_subscribe(&chain, &a.subscription, "wanted", hear, &a);
    chain_subscribe(&chain, &b.subscription, "wanted", hear, &b);
    chain_publish(&chain, &(struct event){"other", .detail = &detail, .describe = describe});
    chain_publish(&chain, &(struct event){"wanted", .detail = &detail, .describe = describe});
    CHECK_TEXT(text_string(&heard), "a:old>1 b:old>1 ");
    text_free(&heard);
}
