/*
 * Kathara's labs: a folder with lab.conf, a start-up file and a folder of files for each machine.
 * docs/kathara.md says what a lab becomes.
 *
 *     lab_conf.c    the machines, their options and their collision domains
 *     startup.c     each start-up file, through shell/ and network/, without running any of it
 *     daemons.c     which files FRR or Quagga would read
 *     radvd.c       the advertisements that radvd would send
 *     kathara.c     which machines become linux nodes
 *     domains.c     the links
 *     own_node.c    the commands for a machine that becomes a node of our own
 */
#pragma once

#include "topologies/formats/lab_files.h"

/* Which machines become linux nodes. One that runs a routing daemon rarely does. */
enum kathara_hosts {
    HOSTS_AS_NEEDED, /* those with programs or files, and then their clients */
    HOSTS_ALL_LINUX,
    HOSTS_NEVER_LINUX,
};

/* Adds to a new topology, and leaves resolving to the caller. */
void topology_read_kathara(struct topology *topology, const struct lab_files *files,
                           enum kathara_hosts hosts, struct problems *problems);
