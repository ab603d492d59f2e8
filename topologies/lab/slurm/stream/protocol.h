/*
 * What gtopo and a part say to each other. A connection begins with one line:
 *
 *     line                   what follows
 *     greet ADDRESS          the part's version, a line break, and the address from which it would
 *                            reach ADDRESS, or for 0.0.0.0 srun's machine
 *     ports ADDRESS COUNT    that many UDP ports, which the part holds from then on
 *     node NODE FOLDER       + and then the node's control protocol; or - if it is not running
 *     worker                 requests and replies, as in simulator/service/message.h
 *
 * A request is its name, the lab's folder, the topology's, the working folder, and the fields
 * below. A reply is an error, which is empty if there is none, and the fields below.
 *
 *     request                                         rest of the reply
 *     start   (FILE TEXT)... "" NODE...
 *     scripts SUFFIX TIMEOUT AGAIN (NODE SCRIPT)...   (NODE LINE FAILURE)...
 *     ask     TIMEOUT (FILE TEXT)... "" (NODE COMMAND)...     (NODE FAILURE JSON)...
 *     processes                                       (NODE PID RUNNING)...
 *     stop NODE,  limit NODE,  devices NODE,  names NODE,  mtu NODE INTERFACE MTU
 *     files   NODE (PATH MODE BYTES)...
 *     probe   NODE COMMAND                            JSON
 *     log     NODE OFFSET                             OFFSET BYTES
 *     pipe    NODE                                    PATH, and then what is written to it
 *     run     TERMINAL VARIABLE... "" JOB NODE WORD...        and then the messages of `enum talk`
 */
#pragma once

#include "base/error.h"
#include "base/version.h"
#include "simulator/service/message.h"

/* The number goes up when anything on this page changes. */
#define PART_VERSION GROUTER_VERSION " (protocol 1)"

/* gtopo's first word, when it is one of these. */
#define PART_WORD "--slurm-part"
#define GATEWAY_WORD "--slurm-gateway"

enum { PORTS_AT_ONCE = 4096 };

enum job { JOB_PROGRAM, JOB_PROBE, JOB_BOOT };

/* While a job runs, a message is one of these and one more field. */
enum talk {
    TALK_INPUT,  /* bytes, or none at the end of the input; the next waits for TALK_TAKEN */
    TALK_SIGNAL, /* its number */
    TALK_SIZE,   /* of the terminal: rows << 16 | columns */
    TALK_TAKEN,
    TALK_OUTPUT,
    TALK_ERRORS,
    TALK_EXIT, /* the status */
};

/* These wait until the other side has gone or, if `yields`, until process_interrupted. */
bool send_whole(int fd, struct message *message, bool yields); /* it empties the message */
bool receive_whole(int fd, struct message *message, bool yields);
bool await_ready(int fd, short events, bool yields);

bool talk_number(int fd, enum talk kind, int64_t number);
bool talk_bytes(int fd, enum talk kind, const char *bytes, size_t length);

/* Any bytes as a string with no line break, and back. */
void bytes_encode(struct text *out, const char *bytes, size_t length);
void bytes_decode(struct text *out, const char *string);
void message_add_bytes(struct message *message, const char *bytes, size_t length);

/* Runs a program to its end, for what it prints. */
bool program_output(char *const *arguments, struct text *out, struct error *error);
