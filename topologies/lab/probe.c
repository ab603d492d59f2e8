#include "topologies/lab/probe.h"

#include <strings.h>

bool probe_takes(const struct topo_node *node, const char *command)
{
    command += strspn(command, " \t");
    size_t length = strcspn(command, " \t");
    return node->kind == KIND_LINUX &&
           ((length == strlen("ping") && strncasecmp(command, "ping", length) == 0) ||
            (length == strlen("traceroute") && strncasecmp(command, "traceroute", length) == 0));
}
