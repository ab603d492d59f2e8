#include "grouter/modules.h"

#define MODULES(X)                                                                           \
    X(printers)                                                                              \
    X(general) X(ifconfig) X(stats) X(qos) X(rib) X(arp) X(ip) X(icmp) X(udp) X(ping)        \
        X(traceroute) X(gnc) X(explain) X(pktgen) X(sink) X(bridge) X(rip) X(isis) X(plugin) \
            X(capture) X(trace) X(monitor)

#define DECLARE(name) extern const struct module name##_module __attribute__((weak));
MODULES(DECLARE)

/* Modules that are not built yet are left out. */
const struct module *const *grouter_modules(void)
{
    static const struct module *present[32];
    size_t count = 0;
#define ADD(name)       \
    if (&name##_module) \
        present[count++] = &name##_module;
    MODULES(ADD)
    return present;
}
