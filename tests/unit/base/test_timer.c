#include "base/event/loop.h"
#include "base/random.h"
#include "tests/unit/support/test.h"

struct probe {
    struct timer timer;
    const struct clock *clock;
    nanos_t expected, fired_at;
    unsigned firings;
    struct probe *victim;
};

static void note_firing(void *context)
{
    struct probe *probe = context;
    probe->fired_at = probe->clock->now;
    probe->firings++;
    if (probe->victim)
        timer_cancel(&probe->victim->timer);
}

static void probe_init(struct probe *probe, struct wheel *wheel)
{
    *probe = (struct probe){.clock = wheel->clock, .expected = NEVER};
    timer_init(&probe->timer, wheel, note_firing, probe);
}

static void run_at(struct wheel *wheel, struct clock *clock, nanos_t time)
{
    clock->now = time;
    wheel_run(wheel);
}

TEST(a_one_shot_fires_once_and_not_early)
{
    struct clock clock = {SECOND};
    struct wheel wheel;
    struct probe probe;
    wheel_init(&wheel, &clock);
    probe_init(&probe, &wheel);

    CHECK_INT(wheel_next_deadline(&wheel), NEVER);
    timer_start(&probe.timer, 30 * SECOND);
    CHECK_INT(wheel_next_deadline(&wheel), 31 * SECOND);
    run_at(&wheel, &clock, 31 * SECOND - 1);
    CHECK_INT(probe.firings, 0);
    CHECK_INT(timer_left(&probe.timer), 1);
    run_at(&wheel, &clock, 31 * SECOND);
    run_at(&wheel, &clock, 99 * SECOND);
    CHECK_INT(probe.firings, 1);
    CHECK_INT(wheel_next_deadline(&wheel), NEVER);
}

TEST(a_periodic_timer_keeps_its_phase_and_skips_missed_periods)
{
    struct clock clock = {0};
    struct wheel wheel;
    struct probe probe;
    wheel_init(&wheel, &clock);
    probe_init(&probe, &wheel);

    timer_start_periodic(&probe.timer, SECOND, 2 * SECOND);
    run_at(&wheel, &clock, SECOND + 300 * MILLISECOND);
    CHECK_INT(wheel_next_deadline(&wheel), 3 * SECOND);
    run_at(&wheel, &clock, 10 * SECOND);
    CHECK_INT(probe.firings, 2);
    CHECK_INT(wheel_next_deadline(&wheel), 11 * SECOND);
    timer_cancel(&probe.timer);
    CHECK_INT(wheel_next_deadline(&wheel), NEVER);
}

TEST(a_callback_cancels_a_timer_that_is_also_due)
{
    struct clock clock = {0};
    struct wheel wheel;
    struct probe first, second;
    wheel_init(&wheel, &clock);
    probe_init(&first, &wheel);
    probe_init(&second, &wheel);

    first.victim = &second;
    timer_start(&second.timer, 2);
    timer_start(&first.timer, 1);
    run_at(&wheel, &clock, SECOND);
    CHECK_INT(first.firings, 1);
    CHECK_INT(second.firings, 0);
}

TEST(random_timers_agree_with_a_plain_list)
{
    struct clock clock = {123456789};
    struct random random = {7};
    struct wheel wheel;
    struct probe probes[50];
    unsigned wrong = 0, fired = 0;

    wheel_init(&wheel, &clock);
    for (size_t i = 0; i < ARRAY_SIZE(probes); i++)
        probe_init(&probes[i], &wheel);
    for (int step = 0; step < 20000; step++) {
        struct probe *chosen = &probes[random_below(&random, ARRAY_SIZE(probes))];
        nanos_t delay = (nanos_t)(random_next(&random) >> (14 + random_below(&random, 50)));
        chosen->expected = step % 7 ? clock.now + delay : NEVER;
        timer_start_at(&chosen->timer, chosen->expected);

        nanos_t earliest = NEVER;
        for (size_t i = 0; i < ARRAY_SIZE(probes); i++)
            earliest = MIN(earliest, probes[i].expected);
        wrong += wheel_next_deadline(&wheel) != earliest;
        if (step % 3 || earliest == NEVER)
            continue;

        run_at(&wheel, &clock, earliest + (step % 2 ? 0 : delay / 4));
        for (struct probe *probe = probes; probe < probes + ARRAY_SIZE(probes); probe++) {
            wrong += probe->firings != (probe->expected <= clock.now);
            fired += probe->firings;
            probe->expected = probe->firings ? NEVER : probe->expected;
            probe->firings = 0;
        }
    }
    CHECK_INT(wrong, 0);
    CHECK(fired > 5000);
}

struct repeater {
    struct task task;
    unsigned runs;
};

static void run_again(void *context)
{
    struct repeater *repeater = context;
    repeater->runs++;
    task_schedule(&repeater->task);
}

TEST(a_task_that_schedules_itself_runs_once_a_round)
{
    struct loop *loop = loop_new(NULL, NULL);
    struct repeater repeater = {0};
    task_init(&repeater.task, loop, run_again, &repeater);

    task_schedule(&repeater.task);
    task_schedule(&repeater.task);
    CHECK(loop_step(loop, true));
    CHECK_INT(repeater.runs, 1);
    task_cancel(&repeater.task);
    CHECK(!loop_step(loop, false));
    CHECK_INT(repeater.runs, 1);
    loop_free(loop);
}
