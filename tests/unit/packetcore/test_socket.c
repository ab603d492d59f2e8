/* The socket wire with both ends in this process. */
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/unit/support/test.h"
#include "vpl/driver.h"

struct late_sender {
    struct vpl *wire;
    gpacket_t *packet;
    atomic_bool may_go; /* relaxed, so that TSan sees only the order which the wire itself gives */
    enum drop_reason outcome;
};

/* The rest of vpl_sendto, for a thread that lost the processor just after it saw carrier. */
static void *send_late(void *context)
{
    struct late_sender *sender = context;
    while (!atomic_load_explicit(&sender->may_go, memory_order_relaxed))
        sched_yield();
    sender->wire->driver->send(sender->wire, &sender->packet, 1, &sender->outcome);
    return NULL;
}

static struct vpl *open_end(const char *path)
{
    struct vpl *wire = vpl_connect(&(struct vpl_config){VPL_SOCKET, path}, NULL);
    REQUIRE(wire);
    vpl_resume(wire);
    return wire;
}

static void await_carrier(struct vpl *a, struct vpl *b, struct pool *pool, bool wanted)
{
    struct vpl_input nothing;
    nanos_t deadline = clock_now(NULL) + 20 * SECOND;
    while (vpl_carrier(a) != wanted || vpl_carrier(b) != wanted) {
        REQUIRE(clock_now(NULL) < deadline);
        vpl_recvfrom(a, pool, &nothing, false);
        vpl_recvfrom(b, pool, &nothing, false);
    }
}

TEST(the_peer_may_leave_while_another_thread_sends)
{
    char folder[] = "/tmp/socket-XXXXXX", path[64];
    REQUIRE(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/wire", folder);
    struct pool pool = {0};
    struct vpl *wire = open_end(path), *peer = open_end(path);
    await_carrier(wire, peer, &pool, true);

    struct late_sender sender = {wire, pool_take(&pool, ETHER_HEADER_LENGTH)};
    memset(sender.packet->data.bytes, 0, ETHER_HEADER_LENGTH);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, send_late, &sender) == 0);
    vpl_pause(peer);
    await_carrier(wire, peer, &pool, false);
    atomic_store_explicit(&sender.may_go, true, memory_order_relaxed);
    pthread_join(thread, NULL);
    CHECK_INT(sender.outcome, DROP_WIRE_NO_PEER);

    vpl_close(wire);
    vpl_close(peer);
    pool_release(&pool, sender.packet);
    pool_drain(&pool);
    CHECK_INT(rmdir(folder), 0);
}
