/* FRR's files: whatever is in one, each line of the result has a place and is safe to print. */
#include <string.h>

#include "cli/frr/frr.h"
#include "grouter/modules.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct frr_config config = {length % 2 ? DIALECT_FRR : DIALECT_QUAGGA, FRR_ALL_DAEMONS,
                                grouter_modules()};
    frr_add_interface(&config, "eth0");
    frr_add_address(&config, "eth0", "10.0.0.1/24");
    frr_read(&config, "frr.conf", FRR_ALL_DAEMONS, bytes, length);
    frr_finish(&config);
    VECTOR_FOREACH (line, &config.lines)
        if (!line->number || line->number > length + 1 || !line->text[0] ||
            strpbrk(line->text, "\033\r\n"))
            abort();
    frr_config_free(&config);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char *const files[] = {
        "frr version 8.4\ninterface eth0\n ip address 10.1.0.1/24\n ospf cost 5\n bandwidth 10\n"
        "!\nip route 10.9.0.0 255.255.0.0 10.0.0.2 tag 5 20\nip route 10.8.0.0/16 Null0\n",
        "router rip\n network eth0\n redistribute static metric 2 route-map M\n"
        " distribute-list prefix P out eth0\n no network eth0\n timers basic 5 30 20\n",
        "router ospf\n network 10.0.0.0/8 area 1\n area 1 stub no-summary\n"
        "router isis 1\n net 49.0001.0000.0000.0001.00\n",
        "router bgp 1\n neighbor 10.0.0.2 remote-as 2\n network 172.16.0.0\n address-family ipv4\n"
        "  neighbor 10.0.0.2 route-map M in\n exit-address-family\nno router bgp\n",
        "ip prefix-list P seq 5 permit 10.0.0.0/8 le 24\naccess-list 1 deny 10.0.0.0 0.0.0.255\n"
        "bgp as-path access-list A permit ^(1_)+[2-4]{1,3}$\n"
        "bgp community-list expanded C permit 1:.*\n",
        "route-map M permit 10\n match ip address prefix-list P\n set community 1:2 additive\n"
        " set as-path prepend 1 1\n call M\n on-match next\n no set community\n",
    };
    for (size_t i = 0; i < ARRAY_SIZE(files); i++)
        add(files[i], strlen(files[i]));
}
