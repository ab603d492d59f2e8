#include "topologies/lab/linux/files/hosts.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/textfile.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/names.h"

#define FIRST_MARK "# The lab's nodes; gtopo rewrites these lines.\n"
#define LAST_MARK "# End of the lab's nodes.\n"

void hosts_write(const struct lab *lab, struct text *out)
{
    text_append(out, FIRST_MARK);
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        struct address address = address_from_ip4((*node)->address);
        if (node_address_is_leased(*node)
                ? names_find(lab_names(lab), (struct name_query){(*node)->name}, &address, NULL) ==
                      NAME_FOUND
                : (*node)->address != 0)
            text_printf(out, "%s %s\n", ADDRESS_TEXT(address), (*node)->name);
    }
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if ((*node)->address6.family)
            text_printf(out, "%s %s\n", ADDRESS_TEXT((*node)->address6), (*node)->name);
    text_append(out, LAST_MARK);
}

void hosts_follow(const struct lab *lab, const char *path)
{
    int fd = open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return;
    struct text old = {0}, new = {0};
    struct stat status;
    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && flock(fd, LOCK_EX) == 0)
        file_read(path, TOPOLOGY_FILE_MAX, &old, NULL);
    const char *first = strstr(text_string(&old), FIRST_MARK);
    const char *last = first ? strstr(first, LAST_MARK) : NULL;
    if (last) {
        text_append_bytes(&new, old.bytes, (size_t)(first - text_string(&old)));
        hosts_write(lab, &new);
        text_append(&new, last + strlen(LAST_MARK));
    }
    if (last && strcmp(text_string(&old), text_string(&new)) != 0 &&
        write_all(fd, new.bytes, new.length))
        (void)!ftruncate(fd, (off_t) new.length);
    text_free(&old);
    text_free(&new);
    close(fd);
}
