#include "simulator/service/message.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

typedef uint64_t length_t; /* of the whole message, itself included */

void message_add(struct message *message, const char *field)
{
    if (message->bytes.length == 0)
        text_append_bytes(&message->bytes, (const char *)&(length_t){0}, sizeof(length_t));
    text_append_bytes(&message->bytes, field, strlen(field) + 1);
}

void message_add_number(struct message *message, int64_t number)
{
    message_add(message, word_printf("%" PRId64, number).text);
}

bool message_has_more(const struct message *message)
{
    return message->taken < message->bytes.length;
}

const char *message_take(struct message *message)
{
    if (!message_has_more(message))
        return "";
    const char *field = message->bytes.bytes + message->taken;
    message->taken += strlen(field) + 1;
    return field;
}

int64_t message_take_number(struct message *message)
{
    return strtoll(message_take(message), NULL, 10);
}

void message_reset(struct message *message)
{
    text_free(&message->bytes);
    message->taken = 0;
}

static enum transfer after_failure(void)
{
    return errno == EAGAIN || errno == EINTR ? TRANSFER_PARTIAL : TRANSFER_BROKEN;
}

enum transfer message_send(struct message *message, int fd)
{
    struct text *bytes = &message->bytes;
    memcpy(bytes->bytes, &(length_t){bytes->length}, sizeof(length_t));
    while (message_has_more(message)) {
        ssize_t sent = send(fd, bytes->bytes + message->taken, bytes->length - message->taken,
                            MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent < 0)
            return after_failure();
        message->taken += (size_t)sent;
    }
    return TRANSFER_DONE;
}

/* It reads no further than the message goes, since the socket may then change hands. */
enum transfer message_receive(struct message *message, int fd)
{
    struct text *bytes = &message->bytes;
    for (;;) {
        length_t length = sizeof length;
        if (bytes->length >= sizeof length)
            memcpy(&length, bytes->bytes, sizeof length);
        if (bytes->length >= length) {
            message->taken = sizeof length;
            return TRANSFER_DONE;
        }
        char piece[65536];
        ssize_t received = recv(fd, piece, MIN(sizeof piece, length - bytes->length), MSG_DONTWAIT);
        if (received <= 0)
            return received == 0 ? TRANSFER_BROKEN : after_failure();
        text_append_bytes(bytes, piece, (size_t)received);
    }
}
