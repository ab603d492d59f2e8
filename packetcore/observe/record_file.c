#include "packetcore/observe/record_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"

/* Linux tells a FIFO's writer when a reader leaves, but not when one arrives. */
#define READER_CHECK_INTERVAL (50 * MILLISECOND)

enum { BACKLOG_MAX = 8 << 20, PIPE_SIZE = 1 << 20 };
enum { OPEN_FLAGS = O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY | O_CLOEXEC };

struct record_file {
    struct node *node;
    struct record_file_config config;
    enum record_file_state state;
    int fd;
    struct text backlog;
    struct watch watch; /* unless it is a regular file, which is always ready */
    struct timer reader_check;
};

static void let_go(struct record_file *file)
{
    timer_cancel(&file->reader_check);
    watch_stop(&file->watch);
    text_free(&file->backlog);
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
}

static void await_reader(struct record_file *file)
{
    file->state = RECORD_FILE_WAITING;
    timer_start(&file->reader_check, READER_CHECK_INTERVAL);
}

/* Gives up for the reason in errno. */
static void end(struct record_file *file)
{
    struct error cause;
    file->state = errno == EPIPE ? RECORD_FILE_READER_LEFT : RECORD_FILE_FAILED;
    error_set_errno(&cause, "cannot write %s", file->config.path);
    let_go(file);
    if (file->state == RECORD_FILE_READER_LEFT && file->config.outlasts_readers)
        await_reader(file);
    file->config.changed(file->config.context, file->state, &cause);
}

static void flush_file(struct record_file *file)
{
    off_t intact = lseek(file->fd, 0, SEEK_END);
    if (write_all(file->fd, file->backlog.bytes, file->backlog.length)) {
        text_clear(&file->backlog);
        return;
    }
    int cause = errno;
    (void)!ftruncate(file->fd, intact);
    errno = cause;
    end(file);
}

static void flush_stream(struct record_file *file)
{
    ssize_t written = write(file->fd, file->backlog.bytes, file->backlog.length);
    if (written < 0 && errno != EAGAIN) {
        end(file);
        return;
    }
    if (written > 0)
        text_remove_front(&file->backlog, (size_t)written);
    file->watch.events = file->backlog.length ? POLLOUT : 0;
}

void record_file_flush(struct record_file *file)
{
    if (file->backlog.length == 0)
        return;
    if (file->watch.loop)
        flush_stream(file);
    else
        flush_file(file);
}

static void stream_ready(void *context, short events)
{
    if (events & (POLLERR | POLLHUP)) {
        errno = EPIPE;
        end(context);
    } else {
        record_file_flush(context);
    }
}

static void begin_stream(struct record_file *file)
{
    fcntl(file->fd, F_SETPIPE_SZ, PIPE_SIZE);
    file->state = RECORD_FILE_OPEN;
    if (file->config.header)
        record_file_add(file, file->config.header);
    watch_start(&file->watch, file->node->loop, file->fd, file->backlog.length ? POLLOUT : 0,
                stream_ready, file);
}

/* False with errno set if there can never be a reader. */
static bool look_for_reader(struct record_file *file)
{
    file->fd = open(file->config.path, OPEN_FLAGS);
    if (file->fd >= 0)
        begin_stream(file);
    else if (errno == ENXIO)
        await_reader(file);
    else
        return false;
    return true;
}

static void check_for_reader(void *context)
{
    struct record_file *file = context;
    if (!look_for_reader(file))
        end(file);
    else if (file->state == RECORD_FILE_OPEN)
        file->config.changed(file->config.context, file->state, NULL);
}

/* `*resumable` stays false if there is nothing to keep. Fails if the file holds something else. */
static bool check_header(const char *path, const struct text *header, bool *resumable,
                         struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0)
        return true;
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return fail_errno(error, "cannot read %s", path);
    char *start = xmalloc(header->length);
    *resumable = read(fd, start, header->length) == (ssize_t)header->length &&
                 memcmp(start, header->bytes, header->length) == 0;
    free(start);
    close(fd);
    return *resumable ||
           fail(error, "cannot add to %s, which is not a capture of a node's; move it away", path);
}

static bool open_file(struct record_file *file, struct error *error)
{
    const char *path = file->config.path;
    const struct text *header = file->config.header;
    bool resumable = false;
    if (header && file->config.appends && !check_header(path, header, &resumable, error))
        return false;
    if (header && !resumable && !file_replace(path, header->bytes, header->length, error))
        return false;
    file->state = RECORD_FILE_OPEN;
    file->fd = open(path, OPEN_FLAGS | O_CREAT, 0666);
    return file->fd >= 0 || fail_errno(error, "cannot write %s", path);
}

struct record_file *record_file_open(struct node *node, const struct record_file_config *config,
                                     struct error *error)
{
    struct record_file *file = NEW(struct record_file);
    *file = (struct record_file){.node = node, .config = *config, .fd = -1};
    timer_init(&file->reader_check, node->timers, check_for_reader, file);

    struct stat status;
    bool is_fifo = stat(config->path, &status) == 0 && S_ISFIFO(status.st_mode);
    if (is_fifo ? look_for_reader(file) || fail_errno(error, "cannot write %s", config->path)
                : open_file(file, error))
        return file;
    record_file_close(file);
    return NULL;
}

void record_file_close(struct record_file *file)
{
    if (!file)
        return;
    let_go(file);
    free(file);
}

enum record_file_state record_file_state(const struct record_file *file)
{
    return file->state;
}

bool record_file_add(struct record_file *file, const struct text *record)
{
    if (file->state != RECORD_FILE_OPEN || file->backlog.length + record->length > BACKLOG_MAX)
        return false;
    text_append_bytes(&file->backlog, record->bytes, record->length);
    return true;
}
