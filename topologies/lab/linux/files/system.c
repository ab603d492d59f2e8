/* What a node needs in its files to act like a booted Debian: names, and a way to start servers. */
#include <fcntl.h>
#include <sys/mount.h>
#include <unistd.h>

#include "base/text/textfile.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/linux/files/assets.h"
#include "topologies/lab/linux/files/hosts.h"
#include "topologies/lab/linux/files/private.h"

static bool write_text(struct view *view, const char *path, struct text *text)
{
    bool written = view_write(view, path, text_string(text), text->length, 0644);
    text_free(text);
    return written;
}

/* The names in /etc/hosts would be found before a lab's name servers are asked. */
static bool brings_resolver(const struct view *view, int files)
{
    VECTOR_FOREACH (line, &view->node->start)
        if (view->lab->trusted && strstr(line->command, "/etc/resolv.conf"))
            return true;
    return faccessat(files, "etc/resolv.conf", F_OK, AT_SYMLINK_NOFOLLOW) == 0;
}

static bool write_hosts(struct view *view, int files)
{
    const struct topology *topology = view->lab->topology;
    bool names_all = !brings_resolver(view, files);
    struct text hosts = {0};
    text_append(&hosts, "127.0.0.1 localhost\n::1 localhost\n");
    if (!names_all || (!view->node->address && !node_address_is_leased(view->node)))
        text_printf(&hosts, "127.0.1.1 %s\n", view->node->name);
    if (names_all)
        hosts_write(view->lab, &hosts);
    if (names_all && topology->uplink.length)
        file_read("/etc/hosts", TOPOLOGY_FILE_MAX, &hosts, NULL);
    return write_text(view, "/etc/hosts", &hosts);
}

/* Behind a nat node, libslirp offers a name server next to its gateway. */
static bool write_resolver(struct view *view, const struct text *search)
{
    struct prefix4 uplink = view->lab->topology->uplink;
    struct text resolver = {0}, name = {0};
    if (uplink.length)
        text_printf(&resolver, "%snameserver %s\n", text_string(search),
                    IP4_TEXT(uplink.address + 1));
    text_printf(&name, "%s\n", view->node->name);
    bool written = write_text(view, "/etc/resolv.conf", &resolver);
    return write_text(view, "/etc/hostname", &name) && written;
}

static bool write_script(struct view *view, const char *folder, const char *name)
{
    return view_write(view, word_printf("%s/%s", folder, name).text, services_script,
                      strlen(services_script), 0755);
}

static bool write_services(struct view *view)
{
    static const char *const services[] = {"apache2", "named", "bind9", "dnsmasq", "frr"};
    mkdir(SERVICES_FOLDER, 0755);
    mkdir("/etc/init.d", 0755);
    bool written = write_script(view, SERVICES_FOLDER, "systemctl") &&
                   write_script(view, SERVICES_FOLDER, "service");
    for (size_t i = 0; i < ARRAY_SIZE(services); i++)
        written = written && write_script(view, "/etc/init.d", services[i]);
    /* For scripts that give the whole path. The machine may lack either. */
    mount(SERVICES_FOLDER "/systemctl", "/bin/systemctl", NULL, MS_BIND, NULL);
    mount(SERVICES_FOLDER "/service", "/usr/sbin/service", NULL, MS_BIND, NULL);
    return written;
}

bool view_add_system(struct view *view, int files, const struct text *search)
{
    return write_hosts(view, files) && write_resolver(view, search) && write_services(view);
}
