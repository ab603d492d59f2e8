/* `gtopo graph`: a picture of a topology file or of the running lab. */
#include <stdio.h>

#include "base/system/files.h"
#include "topologies/model/settings.h"
#include "topologies/verbs/report.h"
#include "topologies/view/drawing/graphviz.h"
#include "topologies/view/drawing/picture.h"

static const char *const formats[] = {"dot", "gv", "svg", "png", "pdf", NULL};

enum { FIRST_RENDERED_FORMAT = 2 };

static enum exit_status draw(const struct topology *topology, const json_t *status, int format,
                             const char *path)
{
    struct text dot = {0}, rendered = {0};
    const struct text *picture = format < FIRST_RENDERED_FORMAT ? &dot : &rendered;
    struct error error;
    bool done =
        picture_write_dot(topology, status, &dot, &error) &&
        (picture == &dot || graphviz_render(text_string(&dot), formats[format], &rendered, &error));
    if (done && strcmp(path, "-") == 0)
        fwrite(picture->bytes, 1, picture->length, stdout);
    else if (done)
        done = file_replace(path, picture->bytes, picture->length, &error);
    text_free(&dot);
    text_free(&rendered);
    return done ? EXIT_OK : verb_fail(EXIT_USAGE, "%s", error.text);
}

static enum exit_status draw_lab(const char *name, int format, const char *path)
{
    struct error error;
    struct lab *lab = lab_open(name, &error);
    if (!lab)
        return verb_fail(EXIT_USAGE, "%s; or name a topology file to draw", error.text);
    json_t *status = lab_status(lab);
    enum exit_status outcome = draw(lab->topology, status, format, path);
    json_decref(status);
    lab_close(lab);
    return outcome;
}

static enum exit_status run_graph(struct invocation *invocation)
{
    const char *path = verb_option(invocation, "--output");
    const char *name = verb_option(invocation, "--format");
    if (!path)
        path = "-";
    if (!name && strcmp(path, "-") == 0)
        name = "dot";
    if (!name)
        name = strrchr(path, '.') ? strrchr(path, '.') + 1 : path;
    struct error error;
    int format = choice_find(formats, name, "picture format", &error);
    if (format < 0)
        return verb_fail(EXIT_USAGE, "%s", error.text);

    if (invocation->words.count == 0)
        return draw_lab(invocation->lab_name, format, path);
    struct topology *topology = verb_load(invocation->words.items[0]);
    enum exit_status status = topology ? draw(topology, NULL, format, path) : EXIT_USAGE;
    topology_free(topology);
    return status;
}

const struct verb graph_verb = {
    .name = "graph",
    .usage = "[FILE]",
    .help = "Draw a topology file, or the running lab, as SVG, PNG, PDF or DOT.",
    .run = run_graph,
    .max_words = 1,
    .flags = VERB_NAMES_LAB,
    .options = VERB_OPTIONS(
        {"--output", "PICTURE", "where to write; its ending gives the format", "-o"},
        {"--format", "FORMAT", "svg, png, pdf or dot, which standard output gets by default"}),
};
