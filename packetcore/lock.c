#include "packetcore/lock.h"

void core_init_lock(struct core *core)
{
    /* A batch takes a few microseconds, so a short spin usually saves going to sleep. */
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(&core->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

void core_lock(struct core *core)
{
    pthread_mutex_lock(&core->lock);
    core->now = node_now(core->node);
}

void core_unlock_and_wake_peers(struct core *core)
{
    struct vpl_sleepers sleepers = core->sleepers;
    core->sleepers.count = 0;
    pthread_mutex_unlock(&core->lock);
    vpl_wake_sleepers(&sleepers);
}

void core_unlock(struct core *core)
{
    bool has_work = core->has_work;
    core_unlock_and_wake_peers(core);
    if (has_work)
        task_schedule(&core->flush);
}
