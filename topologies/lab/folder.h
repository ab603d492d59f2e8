/*
 * The state folder, which has a folder for each lab. The first file in a lab's folder, and the last
 * to go, is its register of processes (local/register.h). It marks the folder as one of ours.
 */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "base/event/clock.h"
#include "base/memory.h"

#define LAB_REGISTER "gtopo.processes"

/* A node always ends when it is asked to, though slowly on a crowded machine. */
#define NODE_END_PATIENCE (30 * SECOND)

struct names {
    VECTOR(char *) list;
};

/* The full path, to be freed. It is created if need be, and refused if someone else owns it. */
char *state_folder(struct error *error);

/* The labs that have a folder, whole or not, in alphabetical order. */
bool state_list_labs(struct names *names, struct error *error);
void names_free(struct names *names);

/* The folder of the lab of this name, or for NULL of the only one. The caller frees it. */
char *lab_folder_find(const char *name, struct error *error);

/* Each of these waits for the folder's lock and returns a descriptor that holds it, or -1. */
int lab_folder_create(const char *folder, struct error *error);
int lab_folder_lock(const char *folder, struct error *error);

bool lab_folder_append_to_register(const char *folder, const char *line, struct error *error);
size_t lab_folder_count_running(const char *folder);

/* Replaces a file of the folder in one step. It takes the reference to `content`. */
bool lab_folder_store_json(const char *folder, const char *name, json_t *content,
                           struct error *error);
/* NULL if the file is missing or damaged. The caller releases it. */
json_t *lab_folder_load_json(const char *folder, const char *name);

/*
 * Ends the lab's nodes and removes its files, or those and the folder. These need the lock.
 * `patience` is for nodes that seem to hang.
 */
bool lab_folder_empty(const char *folder, nanos_t patience, struct error *error);
bool lab_folder_remove(const char *folder, nanos_t patience, struct error *error);
