#include <signal.h>

#include "topologies/lab/slurm/slurm.h"
#include "topologies/verbs/verb.h"

static void do_nothing(int number)
{
    (void)number;
}

int main(int count, char **words)
{
    /* A file past its size limit is an error to report. SIG_IGN would pass to what we run. */
    signal(SIGXFSZ, do_nothing);
    slurm_serve_if_asked(count, words);
    return (int)verb_dispatch((size_t)count - 1, words + 1, NULL);
}
