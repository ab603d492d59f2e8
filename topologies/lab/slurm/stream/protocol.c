#include "topologies/lab/slurm/stream/protocol.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "topologies/lab/interrupts.h"

bool await_ready(int fd, short events, bool yields)
{
    while (poll(&(struct pollfd){fd, events}, 1, yields ? INTERRUPT_CHECK / MILLISECOND : -1) <= 0)
        if (yields && process_interrupted())
            return false;
    return true;
}

bool send_whole(int fd, struct message *message, bool yields)
{
    enum transfer result;
    do
        result = message_send(message, fd);
    while (result == TRANSFER_PARTIAL && await_ready(fd, POLLOUT, yields));
    message_reset(message);
    return result == TRANSFER_DONE;
}

bool receive_whole(int fd, struct message *message, bool yields)
{
    enum transfer result;
    message_reset(message);
    do
        result = message_receive(message, fd);
    while (result == TRANSFER_PARTIAL && await_ready(fd, POLLIN, yields));
    if (result != TRANSFER_DONE)
        message_reset(message);
    return result == TRANSFER_DONE;
}

bool talk_number(int fd, enum talk kind, int64_t number)
{
    struct word word = word_printf("%jd", (intmax_t)number);
    return talk_bytes(fd, kind, word.text, strlen(word.text));
}

bool talk_bytes(int fd, enum talk kind, const char *bytes, size_t length)
{
    struct message message = {0};
    message_add_number(&message, kind);
    message_add_bytes(&message, bytes, length);
    return send_whole(fd, &message, false);
}

void bytes_encode(struct text *out, const char *bytes, size_t length)
{
    size_t copied = 0;
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] != '\n' && bytes[i] != '\0' && bytes[i] != '\\')
            continue;
        text_append_bytes(out, bytes + copied, i - copied);
        text_append(out, bytes[i] == '\n' ? "\\n" : bytes[i] == '\0' ? "\\0" : "\\\\");
        copied = i + 1;
    }
    text_append_bytes(out, bytes + copied, length - copied);
}

void bytes_decode(struct text *out, const char *string)
{
    for (const char *mark; (mark = strchr(string, '\\')) && mark[1]; string = mark + 2) {
        text_append_bytes(out, string, (size_t)(mark - string));
        text_append_bytes(out, mark[1] == 'n' ? "\n" : mark[1] == '0' ? "" : "\\", 1);
    }
    text_append(out, string);
}

void message_add_bytes(struct message *message, const char *bytes, size_t length)
{
    struct text encoded = {0};
    bytes_encode(&encoded, bytes, length);
    message_add(message, text_string(&encoded));
    text_free(&encoded);
}

bool program_output(char *const *arguments, struct text *out, struct error *error)
{
    int ends[2], status = -1;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail_errno(error, "cannot make a pipe");
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    pid_t child;
    int cause = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);

    char bytes[4096];
    for (ssize_t length; (length = read(ends[0], bytes, sizeof bytes)) > 0;)
        text_append_bytes(out, bytes, (size_t)length);
    close(ends[0]);
    if (cause)
        return fail(error, "cannot run %s: %s", arguments[0], strerror(cause));
    waitpid(child, &status, 0);
    return status == 0 || fail(error, "%s has failed", arguments[0]);
}
