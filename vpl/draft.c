#include "vpl/draft.h"

#include "vpl/driver.h"

static bool draft_open(struct vpl *wire, const struct vpl_config *config, struct error *error)
{
    (void)wire, (void)config, (void)error;
    return true;
}

static void draft_receive(struct vpl *wire, struct pool *pool, struct vpl_input *input, bool wait)
{
    (void)wire, (void)pool, (void)input, (void)wait;
}

static unsigned draft_send(struct vpl *wire, gpacket_t *const *packets, unsigned count,
                           enum drop_reason *outcomes)
{
    (void)wire, (void)packets;
    for (unsigned i = 0; i < count; i++)
        outcomes[i] = DROP_WIRE_NO_PEER;
    return count;
}

static void draft_describe(const struct vpl_config *config, struct text *options)
{
    const struct vpl_config *real = config->driver_config;
    const struct vpl_driver *driver = vpl_driver_for(real);
    if (driver && driver->describe)
        driver->describe(real, options);
}

struct vpl_config vpl_draft_of(const struct vpl_config *real)
{
    static const struct vpl_driver driver = {.name = "draft",
                                             .size = sizeof(struct vpl),
                                             .never_waits = true,
                                             .open = draft_open,
                                             .receive = draft_receive,
                                             .send = draft_send,
                                             .describe = draft_describe};
    if (!vpl_driver_for(real))
        return *real;
    return (struct vpl_config){.kind = real->kind, .driver = &driver, .driver_config = real};
}
