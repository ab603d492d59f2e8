#include "topologies/view/graphviz.h"

#include <errno.h>
#include <fcntl.h>
#include <gvc.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 120 };

void dot_append_label(struct text *dot, const char *label)
{
    text_append(dot, "\"");
    for (const char *at = label; *at; at++) {
        if (*at == '"' || *at == '\\')
            text_printf(dot, "\\%c", *at);
        else if (*at == '&') /* Graphviz reads entities even in plain labels */
            text_append(dot, "&amp;");
        else if (*at == '\n')
            text_append(dot, "\\n");
        else
            text_append_bytes(dot, (unsigned char)*at < ' ' ? " " : at, 1);
    }
    text_append(dot, "\"");
}

static bool render_to(const char *dot, const char *format, int fd)
{
    GVC_t *context = gvContext();
    Agraph_t *graph = agmemread(dot);
    FILE *out = fdopen(fd, "w");
    return graph && out && gvLayout(context, graph, "neato") == 0 &&
           gvRender(context, graph, format, out) == 0 && fclose(out) == 0;
}

/* In a child, since the library keeps global state, cannot be interrupted, and exits on errors. */
bool graphviz_render(const char *dot, const char *format, struct text *out, struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return fail_errno(error, "cannot start Graphviz");
    pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        alarm(PATIENCE_SECONDS);
        _exit(render_to(dot, format, ends[1]) ? 0 : 1);
    }
    close(ends[1]);
    char buffer[16384];
    for (ssize_t length; (length = read(ends[0], buffer, sizeof buffer)) != 0;) {
        if (length > 0)
            text_append_bytes(out, buffer, (size_t)length);
        else if (errno != EINTR)
            break;
    }
    close(ends[0]);
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        return fail_errno(error, "cannot run Graphviz");
    return (status == 0 && out->length) ||
           fail(error, "Graphviz could not draw this network; is the package graphviz installed?");
}
