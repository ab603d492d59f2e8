/* The process that holds the streams of one machine's srun, and serves a socket in the lab's
 * folder. */
#pragma once

#include "topologies/lab/slurm/plan.h"

/* How long a part may take to end its nodes before Slurm is left to do that. */
#define PART_END_PATIENCE (10 * SECOND)

bool gateway_spawn(const char *folder, const struct machine *machine, struct error *error);
_Noreturn void gateway_main(const char *folder, const char *machine, const char *cores);

/* A connection to the machine's part that has begun with this line, or -1 if the machine is lost.
 */
int gateway_connect(const char *folder, const struct machine *machine, const char *line);
bool gateway_is_serving(const char *folder, const struct machine *machine);
/* Sets the error to why it is not, in its own or srun's last words. */
void gateway_explain_loss(const char *folder, const struct machine *machine, struct error *error);
