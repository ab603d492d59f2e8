/*
 * What gtopo and the simulator say to each other, on the socket in the lab's folder. A message is
 * its length, and then fields that each end with a NUL, so a field may hold any text.
 *
 * gtopo sends a request and waits. A reply starts with the lab's time and with warnings for the
 * user, and goes on as the list shows. Times are in nanoseconds, and the lab's starts at 0.
 *
 *     request                                       rest of the reply
 *     start  FOLDER TIMEOUT (NODE SCRIPT)...        (LINE FAILURE OUTPUT)...
 *     script FOLDER TIMEOUT (NODE SCRIPT)...        the same
 *     resume FOLDER TIMEOUT (NODE SCRIPT)...        the same; captures add to their files
 *     ask    FOLDER TIMEOUT (NODE COMMAND)...       the same
 *     stop NODE                                     1, or 0 if it was not running
 *     running NODE                                  1 or 0
 *     attach NODE                                   1, and the socket is that node's; or 0
 *     state                                         SEED NODES NEXT-INSTANT
 *     sleep UNTIL WATCHING                          1 if it was cut short for another client
 *     hold                                          1, or 0 if another client holds the clock
 *     waits PID                                     1 or 0
 *
 * A sleep is answered early when it has taken a moment of real time, so that gtopo can show
 * progress. With WATCHING it also ends whenever a node may have written to a client or a pipe.
 */
#pragma once

#include "base/event/clock.h"
#include "base/text/text.h"

/* grouter is the simulator when it is run by this name, with FOLDER and SEED as its arguments. */
#define SIMULATOR_PROGRAM "grouter-simulator"
/* It then finds its listening socket at this descriptor. */
enum { SIMULATOR_LISTENER = 3 };

/* A node's clock at the lab's time 0. It is a midnight, so times of day read as the lab's age. */
#define LAB_EPOCH (SECOND * 24 * 3600)

/* The LINE of a job for a node that is not running. */
enum { LINE_NOT_RUNNING = -1 };

/* It starts zeroed; text_free(&message.bytes) ends it. */
struct message {
    struct text bytes;
    size_t taken;
};

void message_add(struct message *message, const char *field);
void message_add_number(struct message *message, int64_t number);
/* Past the last field these give "" and 0. */
const char *message_take(struct message *message);
int64_t message_take_number(struct message *message);
bool message_has_more(const struct message *message);

enum transfer { TRANSFER_DONE, TRANSFER_PARTIAL, TRANSFER_BROKEN };

/* These never block. After TRANSFER_PARTIAL, call again once the socket is ready. */
enum transfer message_send(struct message *message, int fd);
enum transfer message_receive(struct message *message, int fd);

/* Makes it ready for another use. */
void message_reset(struct message *message);
