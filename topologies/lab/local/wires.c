/* A ring or a socket wire is a path in the lab's folder. A UDP wire is two ports on 127.0.0.1. */
#include <netinet/in.h>
#include <unistd.h>

#include "base/text/words.h"
#include "topologies/lab/local/local.h"

enum { PORT_TRIES = 100 };

/* The kernel picks each port, and since none is held open it may pick the same one twice. */
static bool choose_port(uint16_t *port, bool *taken, struct error *error)
{
    for (unsigned tries = 0; tries < PORT_TRIES; tries++) {
        struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        socklen_t size = sizeof address;
        int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        if (fd < 0)
            return fail_errno(error, "cannot open a UDP socket");
        bool bound = (bind(fd, (struct sockaddr *)&address, size) == 0 &&
                      getsockname(fd, (struct sockaddr *)&address, &size) == 0) ||
                     fail_errno(error, "cannot find a UDP port on 127.0.0.1");
        close(fd);
        *port = ntohs(address.sin_port);
        if (!bound || !taken[*port]) {
            taken[*port] = true;
            return bound;
        }
    }
    return fail(error, "too few UDP ports are free; use 'wire: ring'");
}

bool local_make_wires(struct lab *lab, struct error *error)
{
    bool *taken = xcalloc(UINT16_MAX + 1, sizeof *taken), chosen = true;
    VECTOR_FOREACH (link, &lab->topology->links)
        taken[(*link)->ends[0].udp_port] = taken[(*link)->ends[1].udp_port] = true;
    VECTOR_FOREACH (link, &lab->topology->links)
        for (struct topo_end *end = (*link)->ends; chosen && end < (*link)->ends + 2; end++)
            if ((*link)->wire == WIRE_UDP && !end->udp_port)
                chosen = choose_port(&end->udp_port, taken, error);
    free(taken);
    return chosen;
}

void local_write_wire(const struct lab *lab, const struct topo_end *end, struct text *out)
{
    const struct topo_link *link = end->link;
    if (link->wire == WIRE_UDP) {
        text_printf(out, " -dstip 127.0.0.1 -dstport %u -srcport %u", topo_end_peer(end)->udp_port,
                    end->udp_port);
        return;
    }
    char *path = xasprintf("%s/wire-%zu", lab->folder, link->id);
    text_append(out, link->wire == WIRE_RING ? " -ring " : " -socket ");
    words_append_quoted(out, path);
    free(path);
}
