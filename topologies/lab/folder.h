/*
 * The state folder, which has a folder for each lab. The first file in a lab's folder, and the last
 * to go, is its register of processes. Each node adds itself to it before it becomes a grouter, so
 * wherever a launcher is killed, the register names all that it started.
 */
#pragma once

#include "base/error.h"
#include "base/memory.h"
#include "topologies/lab/process.h"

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

/* Adds the calling process to the register. */
bool lab_folder_register(const char *folder, const char *node, struct error *error);
/* Adds it once more, as the keeper of a network namespace that is the lab's own. */
bool lab_folder_register_network(const char *folder, const char *node, struct error *error);
/* Ends the programs in that namespace of a node, or for NULL of all nodes, but not its keeper. */
void lab_folder_end_guests(const char *folder, const char *node);
/* Calls `visit` for each entry of the register, oldest first. */
void lab_folder_read_register(const char *folder,
                              void (*visit)(void *context, const char *node, struct process),
                              void *context);
size_t lab_folder_count_running(const char *folder);

/* Ends the lab's processes and removes its files, or those and the folder. These need the lock. */
bool lab_folder_empty(const char *folder, struct error *error);
bool lab_folder_remove(const char *folder, struct error *error);
