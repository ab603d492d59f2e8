#include "packetcore/threads/lock.h"

void core_init_locks(struct core *core)
{
    /* A batch takes a few microseconds, so a short spin usually saves going to sleep. */
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(&core->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);

    /* Otherwise busy poll threads could keep the control thread out for good. */
    pthread_rwlockattr_t fairness;
    pthread_rwlockattr_init(&fairness);
    pthread_rwlockattr_setkind_np(&fairness, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&core->settings_lock, &fairness);
    pthread_rwlockattr_destroy(&fairness);
}

void core_destroy_locks(struct core *core)
{
    pthread_rwlock_destroy(&core->settings_lock);
    pthread_mutex_destroy(&core->lock);
}

/* A node on a simulated clock has one thread, and nothing to keep out. */
static bool has_threads(const struct core *core)
{
    return !core->node->clock;
}

void core_share_settings(struct core *core)
{
    if (has_threads(core))
        pthread_rwlock_rdlock(&core->settings_lock);
}

void core_lock_stages(struct core *core)
{
    if (has_threads(core))
        pthread_mutex_lock(&core->lock);
    core->now = node_now(core->node);
}

void core_lock(struct core *core)
{
    if (has_threads(core))
        pthread_rwlock_wrlock(&core->settings_lock);
    core_lock_stages(core);
}

struct vpl_sleepers core_unlock_stages(struct core *core)
{
    struct vpl_sleepers sleepers = core->sleepers;
    core->sleepers.count = 0;
    if (has_threads(core)) {
        core->locked_time += node_now(core->node) - core->now;
        pthread_mutex_unlock(&core->lock);
    }
    return sleepers;
}

void core_unlock_and_wake_peers(struct core *core)
{
    struct vpl_sleepers sleepers = core_unlock_stages(core);
    if (has_threads(core))
        pthread_rwlock_unlock(&core->settings_lock);
    vpl_wake_sleepers(&sleepers);
}

void core_unlock(struct core *core)
{
    bool has_work = core->has_work;
    core_unlock_and_wake_peers(core);
    if (has_work)
        task_schedule(&core->flush);
}
