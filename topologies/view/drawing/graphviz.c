#include "topologies/view/drawing/graphviz.h"

#include <errno.h>
#include <fcntl.h>
#include <gvc.h>
#include <sys/wait.h>
#include <unistd.h>

#include "topologies/view/quoted.h"

enum { TIMEOUT_SECONDS = 120 };

/* How the child process ends. Graphviz itself exits with 1 on some errors. */
enum render_status { RENDER_DONE, RENDER_FAILED, RENDER_NO_LAYOUT = 10, RENDER_NO_FORMAT };

void dot_append_label(struct text *dot, const char *label)
{
    /* Graphviz reads entities even in plain labels. */
    quoted_append(dot, label, "&amp;");
}

static enum render_status render_to(const char *dot, const char *format, int fd)
{
    GVC_t *context = gvContext();
    Agraph_t *graph = agmemread(dot);
    FILE *out = fdopen(fd, "w");
    if (!graph || !out)
        return RENDER_FAILED;
    if (gvLayout(context, graph, "neato") != 0)
        return RENDER_NO_LAYOUT;
    if (gvRender(context, graph, format, out) != 0)
        return RENDER_NO_FORMAT;
    return fclose(out) == 0 ? RENDER_DONE : RENDER_FAILED;
}

/* Newer releases of Debian put each of Graphviz's plug-ins in a package of its own. */
static bool explain_failure(int status, const char *format, struct error *error)
{
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        return fail(error, "Graphviz did not finish drawing within %d s", TIMEOUT_SECONDS);
    if (WIFEXITED(status) && WEXITSTATUS(status) == RENDER_NO_LAYOUT)
        return fail(error,
                    "Graphviz has no neato layout; install the package "
                    "libgvplugin-neato-layout8, or graphviz where there is none of that name");
    if (WIFEXITED(status) && WEXITSTATUS(status) == RENDER_NO_FORMAT)
        return fail(error,
                    "Graphviz cannot write %s; install the package libgvplugin-pango, "
                    "or graphviz where there is none of that name",
                    format);
    return fail(error, "Graphviz could not draw this network");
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
        alarm(TIMEOUT_SECONDS);
        _exit((int)render_to(dot, format, ends[1]));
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
    return (status == 0 && out->length) || explain_failure(status, format, error);
}
