/* Whether a plug-in keeps anything in variables of its own, as its ELF sections tell. */
#include <fcntl.h>
#include <link.h>
#include <unistd.h>

#include "plugins/loader/plugin.h"

/* The start-up code that the compiler adds to every library has a pointer and a flag. */
enum { START_UP_BYTES = 2 * sizeof(void *) };

struct elf {
    int fd;
    ElfW(Ehdr) header;
};

static ElfW(Shdr) section_at(const struct elf *elf, unsigned index)
{
    ElfW(Shdr) section;
    off_t place = (off_t)(elf->header.e_shoff + index * sizeof section);
    if (index >= elf->header.e_shnum ||
        pread(elf->fd, &section, sizeof section, place) != sizeof section)
        return (ElfW(Shdr)){0};
    return section;
}

static struct word name_at(const struct elf *elf, unsigned strings, size_t offset)
{
    struct word name = {0};
    (void)!pread(elf->fd, name.text, sizeof name.text - 1,
                 (off_t)(section_at(elf, strings).sh_offset + offset));
    return name;
}

/* Constants that hold pointers are in .data.rel.ro, which is writable only while it is loaded. */
static size_t variable_bytes(const struct elf *elf, unsigned index)
{
    ElfW(Shdr) section = section_at(elf, index);
    struct word name = name_at(elf, elf->header.e_shstrndx, section.sh_name);
    bool holds_variables = !strcmp(name.text, ".data") || !strcmp(name.text, ".bss") ||
                           !strcmp(name.text, ".tdata") || !strcmp(name.text, ".tbss");
    return holds_variables ? section.sh_size : 0;
}

/* What the compiler and the sanitizers add has a reserved name, or is the start-up code's flag. */
static bool is_authors(const char *name)
{
    return name[0] && name[0] != '.' && !starts_with(name, "__") &&
           strcmp(name, "completed.0") != 0;
}

static bool list_variables(const struct elf *elf, ElfW(Shdr) table, struct text *names)
{
    ElfW(Sym) symbol;
    for (size_t at = 0; at < table.sh_size; at += sizeof symbol) {
        if (pread(elf->fd, &symbol, sizeof symbol, (off_t)(table.sh_offset + at)) != sizeof symbol)
            break;
        if (!symbol.st_size || !variable_bytes(elf, symbol.st_shndx))
            continue;
        /* A variable inside a function gets a dot and a number. */
        struct word name = name_at(elf, table.sh_link, symbol.st_name);
        if (is_authors(name.text))
            text_printf(names, "%s%.*s", names->length ? ", " : "", (int)strcspn(name.text, "."),
                        name.text);
    }
    return names->length > 0;
}

static bool has_variables(const struct elf *elf, struct text *names)
{
    size_t bytes = 0;
    for (unsigned i = 0; i < elf->header.e_shnum; i++) {
        if (section_at(elf, i).sh_type == SHT_SYMTAB)
            return list_variables(elf, section_at(elf, i), names);
        bytes += variable_bytes(elf, i);
    }
    return bytes > START_UP_BYTES;
}

bool library_has_variables(const char *path, struct text *names)
{
    struct elf elf = {open(path, O_RDONLY | O_CLOEXEC)};
    if (elf.fd < 0)
        return false;
    bool found = pread(elf.fd, &elf.header, sizeof elf.header, 0) == sizeof elf.header &&
                 has_variables(&elf, names);
    close(elf.fd);
    return found;
}
