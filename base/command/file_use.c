#include "base/command/file_use.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text/text.h"

static bool is_capture(const char *start, size_t length)
{
    static const struct {
        uint32_t magic;
        uint16_t version[2];
        uint32_t reserved[2], snapshot_length, ethernet;
    } header = {0xa1b2c3d4, {2, 4}, {0, 0}, CAPTURE_SNAPSHOT_LENGTH, 1};
    return length >= sizeof header && memcmp(start, &header, sizeof header) == 0;
}

/* A trace that saw no packet leaves an empty log. */
static bool is_log(const char *start, size_t length)
{
    char *line = xasprintf("%.*s", (int)strcspn(start, "\n"), start);
    bool is_ours = length == 0 || fnmatch("??:??:??.?????? * ([0-9]* bytes)", line, 0) == 0 ||
                   fnmatch("([0-9]* lines left out)", line, 0) == 0;
    free(line);
    return is_ours;
}

static bool is_config(const char *start, size_t length)
{
    (void)length;
    return starts_with(start, CONFIG_FILE_MARK);
}

const struct file_kind *file_kind_written(enum file_use use)
{
    static const struct file_kind kinds[] = {
        [FILE_CAPTURE] = {"capture", {".pcap", ".cap"}, is_capture},
        [FILE_LOG] = {"log", {".log", ".trace"}, is_log},
        [FILE_CONFIG] = {"configuration", {".conf", ".cfg"}, is_config},
    };
    return kinds[use].name ? &kinds[use] : NULL;
}

bool file_kind_has_ending(const struct file_kind *kind, const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && (strcmp(dot, kind->endings[0]) == 0 || strcmp(dot, kind->endings[1]) == 0);
}

bool file_kind_matches(const struct file_kind *kind, const char *path)
{
    char start[4096] = "";
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t length = read(fd, start, sizeof start - 1);
    close(fd);
    return length >= 0 && kind->recognises(start, (size_t)length);
}
