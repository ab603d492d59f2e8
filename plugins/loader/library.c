/* Opening a shared object that may be damaged, or be overwritten later. */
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
 * linked without them. Naming one from a file of api/ keeps that file in.
 */
__attribute__((used)) static void (*const api_files[])(void) = {
    (void (*)(void))gr_read_part, (void (*)(void))gr_arg_given, (void (*)(void))gr_state,
    (void (*)(void))gr_listen,    (void (*)(void))gr_route_add, (void (*)(void))gr_route_list,
    (void (*)(void))gr_intercept, (void (*)(void))gr_tcp_listen};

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
    if (library)
        return library;
    /* A later header's functions are missed before the plug-in's version can be read. */
    const char *cause = dlerror();
    error_set(error, "it is not a plug-in for this router%s: %s",
              strstr(cause, "undefined symbol: gr_") ? ", but perhaps for a later one" : "", cause);
    return NULL;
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

bool library_is_open(const char *path)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
    if (library)
        dlclose(library);
    return library != NULL;
}

/* Not memcpy: a plug-in built with a sanitizer has forbidden zones between its variables. */
__attribute__((no_sanitize("address", "thread"))) static void
copy_unchecked(void *destination, const void *source, size_t length)
{
    for (size_t i = 0; i < length / sizeof(long); i++)
        ((long *)destination)[i] = ((const volatile long *)source)[i];
}

/* Puts a copy of the segment's pages in their place. If the system refuses, they stay. */
static void detach_segment(const struct dl_phdr_info *library, const ElfW(Phdr) * segment)
{
    uintptr_t page = (uintptr_t)getpagesize(), first = library->dlpi_addr + segment->p_vaddr;
    size_t length = roundup(first % page + segment->p_filesz, page);
    void *start = (void *)(first - first % page); /* NOLINT(performance-no-int-to-ptr) */
    int access = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                 (segment->p_flags & PF_X ? PROT_EXEC : 0);
    char *copy = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (copy == MAP_FAILED)
        return;
    copy_unchecked(copy, start, length);
    __builtin___clear_cache(copy, copy + length);
    if (mprotect(copy, length, access) < 0 ||
        mremap(copy, length, length, MREMAP_MAYMOVE | MREMAP_FIXED, start) == MAP_FAILED)
        munmap(copy, length);
}

static int detach_if_wanted(struct dl_phdr_info *library, size_t size, void *context)
{
    (void)size;
    const struct link_map *wanted = context;
    if (library->dlpi_addr != wanted->l_addr)
        return 0;
    for (unsigned i = 0; i < library->dlpi_phnum; i++)
        if (library->dlpi_phdr[i].p_type == PT_LOAD && library->dlpi_phdr[i].p_flags & PF_R)
            detach_segment(library, &library->dlpi_phdr[i]);
    return 1;
}

/* A library's pages show its file as it is now, so `cp new.so old.so` would change running code. */
void library_detach(void *library)
{
    struct link_map *map;
    if (dlinfo(library, RTLD_DI_LINKMAP, &map) == 0)
        dl_iterate_phdr(detach_if_wanted, map);
}
