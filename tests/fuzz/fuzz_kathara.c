/*
 * Any lab is either refused with a reason, or is a topology whose YAML loads without an error. The
 * input is the lab's files, with a form feed after each.
 */
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "tests/fuzz/fuzz.h"
#include "topologies/formats/file.h"

static const char *const folders[] = {"a", "a/etc", "a/etc/frr", "a/etc/network"};
static const char *const names[] = {
    "a.startup",         "lab.conf",           "a/etc/network/interfaces",
    "a/etc/frr/daemons", "a/etc/frr/frr.conf", "a/etc/radvd.conf"};

static void write_files(const char *lab, const uint8_t *bytes, size_t length)
{
    static const char usual[] = "a[0]=A\na[1]=B\nb[0]=A\n";
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        size_t size = 0;
        while (size < length && bytes[size] != '\f')
            size++;
        if (i > 2 && size == 0)
            break;
        for (size_t f = 0; f < ARRAY_SIZE(folders); f++)
            if (strstr(names[i], folders[f]))
                mkdir(word_printf("%s/%s", lab, folders[f]).text, 0700);
        FILE *file = fopen(word_printf("%s/%s", lab, names[i]).text, "w");
        if (!file)
            abort();
        if (size)
            fwrite(bytes, 1, size, file);
        else if (i == 1)
            fputs(usual, file);
        fclose(file);
        size_t used = MIN(size + 1, length);
        bytes = used ? bytes + used : bytes;
        length -= used;
    }
}

static void remove_files(const char *lab)
{
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        unlink(word_printf("%s/%s", lab, names[i]).text);
    for (size_t i = ARRAY_SIZE(folders); i-- > 0;)
        rmdir(word_printf("%s/%s", lab, folders[i]).text);
    rmdir(lab);
}

static void check_yaml(const struct topology *topology)
{
    struct text yaml = {0};
    struct problems problems = {0};
    struct topology *again = topology_new("fuzz");
    topology_write_yaml(topology, &yaml);
    topology_read_yaml(again, text_string(&yaml), &problems);
    if (topology_resolve(again, &problems))
        topology_follow_files(again, &(struct lab_files){"/", true}, &problems);
    if (problems.errors) {
        problems_print(&problems);
        abort();
    }
    topology_free(again);
    problems_free(&problems);
    text_free(&yaml);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    char lab[] = "/tmp/fuzz-XXXXXX";
    if (!mkdtemp(lab))
        abort();
    write_files(lab, bytes, length);
    struct problems problems = {0};
    struct load_options options = {.hosts = length % 2 ? HOSTS_ALL_LINUX : HOSTS_NEVER_LINUX};
    struct topology *topology = topology_load(lab, options, &problems);
    if (topology)
        check_yaml(topology);
    else if (problems.list.count == 0)
        abort();
    topology_free(topology);
    problems_free(&problems);
    remove_files(lab);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char *const seeds[] = {
        "N=1; f() { ip a a 10.$1.$((N*2+1)).1/24 dev eth$1; }\nfor i in $(seq 0 1) {2..3}; do f "
        "$i; "
        "done\ncase $HOSTNAME in a|b) ip r a default via 10.0.3.2 ;; esac\nif [ \"$N\" -eq 1 ]; "
        "then echo 0 > /proc/sys/net/ipv4/ip_forward; else (x | y &); fi\ncat <<-E >/x\n$N\nE\n",
        "ifconfig eth0 10.0.0.1 netmask 255.0.0.0 hw ether 02:00:00:00:00:01 mtu 900 up\n"
        "route add -net 2.0.0.0/8 gw 10.0.0.2 metric 3\narp -s 10.0.0.2 02:00:00:00:00:02\n"
        "ip route add 3.0.0.0/8 nexthop via 10.0.0.2 nexthop via 10.0.0.3 dev eth0 onlink\n"
        "tc qdisc add dev eth0 root handle 1: netem delay 1ms 1ms loss 1%\nifconfig eth0:1 down\n"
        "tc qdisc add dev eth0 parent 1:1 tbf rate 1mbit burst 9kb latency 5ms\n",
        "ip link add br0 type bridge vlan_filtering 1\nbrctl addif br0 eth0\nbrctl stp br0 on\n"
        "bridge vlan add dev eth0 vid 5-7 pvid\nip link add link eth1 name v type vlan id 5\n"
        "ip l s up dev br0\nip -6 a a 2001:db8::1/64 dev v\nip link del br0\nip a f dev eth1\n",
        "sed -i s/ripd=no/ripd=yes/ /etc/frr/daemons\nsystemctl start frr\nvtysh -c 'conf t'\n"
        "\fLAB_NAME=x\na[0]=\"A/02:00:00:00:00:05\"\na[sysctl]=net.a=1\na[exec]=ls\na[env]=A=b\n"
        "\fauto eth0\niface eth0 inet static\n address 10.0.0.1\n gateway 10.0.0.2\n up ip r\n"
        "\fbgpd=yes\nripd=no\n\frouter bgp 1\n neighbor 10.0.0.2 remote-as 2\n",
        "ip -6 a a 2001:db8::1/64 dev eth0\nip -6 r a default via fe80::1 dev eth0\nradvd\n"
        "\fa[0]=A\na[ipv6]=true\na[sysctl]=net.ipv6.conf.eth0.accept_ra=2\n\f\f#\f!\f"
        "interface eth0 { AdvSendAdvert on; MaxRtrAdvInterval 9; # c\n route ::/0 { x y; };\n"
        "prefix 2001:db8::/64 { AdvValidLifetime infinity; }; };\n",
    };
    for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
        add(seeds[i], strlen(seeds[i]));
}
