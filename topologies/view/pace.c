#include "topologies/view/pace.h"

#include <pthread.h>
#include <stdatomic.h>

#define TICK (50 * MILLISECOND)

struct pace {
    struct lab *lab; /* the thread's own */
    struct board *board;
    pthread_t thread;
    atomic_bool stopping;
};

/* A lab that cannot keep up runs as fast as it can, and does not try to catch up later. */
static void *keep_pace(void *context)
{
    struct pace *pace = context;
    while (!pace->stopping) {
        nanos_t began = clock_now(NULL);
        double speed = board_has_readers(pace->board) ? board_speed(pace->board) : 0;
        lab_sleep(pace->lab, (nanos_t)(speed * TICK));
        board_post_time(pace->board, lab_now(pace->lab));
        nanos_t left = began + TICK - clock_now(NULL);
        process_sleep(MAX(left, 0));
    }
    return NULL;
}

struct pace *pace_start(const struct lab *lab, struct board *board, struct error *error)
{
    struct pace *pace = NEW(struct pace);
    pace->board = board;
    pace->lab = lab_open(lab->topology->name, error);
    if (pace->lab && (pthread_create(&pace->thread, NULL, keep_pace, pace) == 0 ||
                      fail(error, "cannot start a thread")))
        return pace;
    lab_close(pace->lab);
    free(pace);
    return NULL;
}

void pace_stop(struct pace *pace)
{
    if (!pace)
        return;
    pace->stopping = true;
    pthread_join(pace->thread, NULL);
    lab_close(pace->lab);
    free(pace);
}
