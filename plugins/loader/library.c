/* Opening a shared object that may be damaged. */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "plugins/loader/plugin.h"

/*
 * Only plug-ins call the gr_ functions, so a program that takes the node from an archive would be
 * linked without them. Naming one from each api_*.c file keeps them in.
 */
__attribute__((used)) static void (*const api_files[])(void) = {
    (void (*)(void))gr_read_part, (void (*)(void))gr_arg_given, (void (*)(void))gr_state,
    (void (*)(void))gr_listen, (void (*)(void))gr_route_add};

/* Whether a segment lies beyond the end of the file. dlopen itself finds fault with the headers. */
static bool is_cut_short(int fd)
{
    struct stat status;
    ElfW(Ehdr) header;
    ElfW(Phdr) segment;
    if (fstat(fd, &status) != 0 || pread(fd, &header, sizeof header, 0) != sizeof header ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_phentsize != sizeof segment)
        return false;

    uint64_t size = (uint64_t)status.st_size;
    for (unsigned i = 0; i < header.e_phnum; i++) {
        off_t place = (off_t)(header.e_phoff + i * sizeof segment);
        if (pread(fd, &segment, sizeof segment, place) == sizeof segment &&
            segment.p_type == PT_LOAD &&
            (segment.p_offset > size || segment.p_filesz > size - segment.p_offset))
            return true;
    }
    return false;
}

void *library_open(const char *path, struct error *error)
{
    /* dlopen would map the missing pages, and touching one raises SIGBUS. */
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool cut_short = fd >= 0 && is_cut_short(fd);
    if (fd >= 0)
        close(fd);
    if (cut_short) {
        error_set(error, "the file is cut short; build or copy it again");
        return NULL;
    }

    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        error_set(error, "it is not a plug-in for this router: %s", dlerror());
    return library;
}

void *library_open_copy(const char *path, int *fd, struct error *error)
{
    int original = open(path, O_RDONLY | O_CLOEXEC);
    *fd = original < 0 ? -1 : memfd_create("plugin", MFD_CLOEXEC);
    ssize_t copied = *fd < 0 ? -1 : 1;
    while (copied > 0)
        copied = sendfile(*fd, original, NULL, 1 << 20);
    if (copied < 0)
        error_set_errno(error, "cannot copy it");
    if (original >= 0)
        close(original);
    return copied < 0 ? NULL : library_open(word_printf("/proc/self/fd/%d", *fd).text, error);
}
