#include "packetcore/observe/outlet.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"

/* Linux tells a FIFO's writer when a reader leaves, but not when one arrives. */
#define READER_CHECK_INTERVAL (50 * MILLISECOND)

enum { BACKLOG_MAX = 8 << 20, PIPE_SIZE = 1 << 20 };
enum { OPEN_FLAGS = O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY | O_CLOEXEC };

struct outlet {
    struct node *node;
    struct outlet_config config;
    enum outlet_state state;
    int fd;
    struct text backlog;
    struct watch watch; /* unless it is a regular file, which is always ready */
    struct timer reader_check;
};

static void let_go(struct outlet *outlet)
{
    timer_cancel(&outlet->reader_check);
    watch_stop(&outlet->watch);
    text_free(&outlet->backlog);
    if (outlet->fd >= 0)
        close(outlet->fd);
    outlet->fd = -1;
}

static void await_reader(struct outlet *outlet)
{
    outlet->state = OUTLET_WAITING;
    timer_start(&outlet->reader_check, READER_CHECK_INTERVAL);
}

/* Gives up for the reason in errno. */
static void end(struct outlet *outlet)
{
    struct error cause;
    outlet->state = errno == EPIPE ? OUTLET_DESERTED : OUTLET_FAILED;
    error_set_errno(&cause, "cannot write %s", outlet->config.path);
    let_go(outlet);
    if (outlet->state == OUTLET_DESERTED && outlet->config.outlasts_readers)
        await_reader(outlet);
    outlet->config.changed(outlet->config.context, outlet->state, &cause);
}

static void flush_file(struct outlet *outlet)
{
    off_t intact = lseek(outlet->fd, 0, SEEK_END);
    if (write_all(outlet->fd, outlet->backlog.bytes, outlet->backlog.length)) {
        text_clear(&outlet->backlog);
        return;
    }
    int cause = errno;
    (void)!ftruncate(outlet->fd, intact);
    errno = cause;
    end(outlet);
}

static void flush_stream(struct outlet *outlet)
{
    ssize_t written = write(outlet->fd, outlet->backlog.bytes, outlet->backlog.length);
    if (written < 0 && errno != EAGAIN) {
        end(outlet);
        return;
    }
    if (written > 0)
        text_remove_front(&outlet->backlog, (size_t)written);
    outlet->watch.events = outlet->backlog.length ? POLLOUT : 0;
}

void outlet_flush(struct outlet *outlet)
{
    if (outlet->backlog.length == 0)
        return;
    if (outlet->watch.loop)
        flush_stream(outlet);
    else
        flush_file(outlet);
}

static void stream_ready(void *context, short events)
{
    if (events & (POLLERR | POLLHUP)) {
        errno = EPIPE;
        end(context);
    } else {
        outlet_flush(context);
    }
}

static void begin_stream(struct outlet *outlet)
{
    fcntl(outlet->fd, F_SETPIPE_SZ, PIPE_SIZE);
    outlet->state = OUTLET_OPEN;
    if (outlet->config.header)
        outlet_add(outlet, outlet->config.header);
    watch_start(&outlet->watch, outlet->node->loop, outlet->fd,
                outlet->backlog.length ? POLLOUT : 0, stream_ready, outlet);
}

/* False with errno set if there can never be a reader. */
static bool look_for_reader(struct outlet *outlet)
{
    outlet->fd = open(outlet->config.path, OPEN_FLAGS);
    if (outlet->fd >= 0)
        begin_stream(outlet);
    else if (errno == ENXIO)
        await_reader(outlet);
    else
        return false;
    return true;
}

static void check_for_reader(void *context)
{
    struct outlet *outlet = context;
    if (!look_for_reader(outlet))
        end(outlet);
    else if (outlet->state == OUTLET_OPEN)
        outlet->config.changed(outlet->config.context, outlet->state, NULL);
}

static bool open_file(struct outlet *outlet, struct error *error)
{
    const char *path = outlet->config.path;
    const struct text *header = outlet->config.header;
    if (header && !file_replace(path, header->bytes, header->length, error))
        return false;
    outlet->state = OUTLET_OPEN;
    outlet->fd = open(path, OPEN_FLAGS | O_CREAT, 0666);
    return outlet->fd >= 0 || fail_errno(error, "cannot write %s", path);
}

struct outlet *outlet_open(struct node *node, const struct outlet_config *config,
                           struct error *error)
{
    struct outlet *outlet = NEW(struct outlet);
    *outlet = (struct outlet){.node = node, .config = *config, .fd = -1};
    timer_init(&outlet->reader_check, node->timers, check_for_reader, outlet);

    struct stat status;
    bool is_fifo = stat(config->path, &status) == 0 && S_ISFIFO(status.st_mode);
    if (is_fifo ? look_for_reader(outlet) || fail_errno(error, "cannot write %s", config->path)
                : open_file(outlet, error))
        return outlet;
    outlet_close(outlet);
    return NULL;
}

void outlet_close(struct outlet *outlet)
{
    if (!outlet)
        return;
    let_go(outlet);
    free(outlet);
}

enum outlet_state outlet_state(const struct outlet *outlet)
{
    return outlet->state;
}

bool outlet_add(struct outlet *outlet, const struct text *record)
{
    if (outlet->state != OUTLET_OPEN || outlet->backlog.length + record->length > BACKLOG_MAX)
        return false;
    text_append_bytes(&outlet->backlog, record->bytes, record->length);
    return true;
}
