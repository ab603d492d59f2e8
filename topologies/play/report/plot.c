/* Plots as SVG. All have the same time axis, so that they can be read one above the other. */
#include <math.h>

#include "base/text/json.h"
#include "topologies/play/report/report.h"

enum { WIDTH = 860, LEFT = 64, RIGHT = WIDTH - 16, TOP = 26, BOTTOM = 226, AXIS_ROOM = 40 };
enum { LINES_MAX = 6, MARKS_MAX = 30, TICKS = 5, TIMELINE_ROW = 16, TIMELINE_ROWS_MAX = 40 };

/* A line that stays below this share of the highest would only blur the axis. */
#define FAINT 0.05

/* 1, 2 or 5 times a power of ten. */
static double tick_step(double range, int ticks)
{
    double rough = range / ticks, power = pow(10, floor(log10(rough)));
    return power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
}

static double span_of(const struct record *record)
{
    return fmax(record->seconds, 0.001);
}

static double between(double from, double to, double share)
{
    return from + (to - from) * share;
}

static double x_of(const struct record *record, double time)
{
    return between(LEFT, RIGHT, fmin(time / span_of(record), 1));
}

static void open_figure(const struct record *record, const char *title, int bottom,
                        struct text *out)
{
    text_printf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n", WIDTH,
                bottom + AXIS_ROOM, title);
    double step = tick_step(span_of(record), 2 * TICKS);
    for (int i = 0; i * step <= span_of(record); i++)
        text_printf(out,
                    "<path class=\"axis\" d=\"M%.1f %dv4\"/>"
                    "<text x=\"%.1f\" y=\"%d\" class=\"middle\">%.10g</text>\n",
                    x_of(record, i * step), bottom, x_of(record, i * step), bottom + 17, i * step);
    text_printf(out,
                "<path class=\"axis\" d=\"M%d %dH%d\"/>"
                "<text x=\"%d\" y=\"%d\" class=\"middle\">time (s)</text>\n",
                LEFT, bottom, RIGHT, (LEFT + RIGHT) / 2, bottom + 34);
}

static bool is_change(const json_t *event)
{
    return json_is_number(json_object_get(event, "convergence_s"));
}

/* Each change has a line with its event's number, unless that would cover the one before. */
static void write_marks(const struct record *record, struct text *out)
{
    size_t i, marks = 0;
    const json_t *event;
    double last = -INFINITY;
    json_array_foreach (record->events, i, event) {
        double x = x_of(record, json_get_real(event, "started"));
        if (!is_change(event) || x - last < 18 || marks++ >= MARKS_MAX)
            continue;
        text_printf(
            out,
            "<path class=\"mark\" d=\"M%.1f %dV%d\"/><circle class=\"badge\" cx=\"%.1f\" "
            "cy=\"11\" r=\"9\"/><text x=\"%.1f\" y=\"15\" class=\"middle number\">%zu</text>\n",
            x, TOP - 6, BOTTOM, x, x, i + 1);
        last = x;
    }
}

static double peak_of(const struct series *series)
{
    double peak = 0;
    VECTOR_FOREACH (reading, &series->readings)
        peak = fmax(peak, reading->value);
    return peak;
}

/* Those with the highest peaks. Returns how many. */
static size_t choose_lines(const struct series *all, bool keep_faint, const struct series **chosen)
{
    size_t count = 0;
    double peaks[LINES_MAX + 1];
    for (const struct series *series = all; series; series = series->hh.next) {
        size_t place = count;
        double peak = peak_of(series);
        for (; place > 0 && peaks[place - 1] < peak; place--) {
            peaks[place] = peaks[place - 1];
            chosen[place] = chosen[place - 1];
        }
        peaks[place] = peak;
        chosen[place] = series;
        count = MIN(count + 1, LINES_MAX);
    }
    while (!keep_faint && count > 1 && peaks[count - 1] < FAINT * peaks[0])
        count--;
    return count;
}

/* Of the readings that share a column of pixels, only those are drawn that widen it. */
static void write_line(const struct record *record, const struct series *series, bool in_steps,
                       double top, struct text *out)
{
    bool drawing = false;
    double column = -1, low = 0, high = 0;
    VECTOR_FOREACH (reading, &series->readings) {
        double x = x_of(record, reading->time), y = between(BOTTOM, TOP, reading->value / top);
        if (drawing && in_steps)
            text_printf(out, "H%.1f", x);
        if (isnan(y)) {
            drawing = false;
            continue;
        }
        bool same_column = drawing && !in_steps && round(x) == column;
        if (same_column && y >= low && y <= high)
            continue;
        text_printf(out, drawing ? "L%.1f %.1f" : "M%.1f %.1fh0", x, y);
        low = same_column ? fmin(low, y) : y;
        high = same_column ? fmax(high, y) : y;
        column = round(x);
        drawing = true;
    }
    if (drawing && in_steps)
        text_printf(out, "H%d", RIGHT);
}

/* Returns the value at the top. */
static double write_value_axis(double peak, const char *unit, struct text *out)
{
    peak = peak > 0 ? peak : 1;
    double step = tick_step(peak, TICKS), top = step * ceil(peak / step);
    for (int i = 0; i * step < top + step / 2; i++) {
        double y = between(BOTTOM, TOP, i * step / top);
        text_printf(out,
                    "<path class=\"grid\" d=\"M%d %.1fH%d\"/>"
                    "<text x=\"%d\" y=\"%.1f\" class=\"end\">%.10g</text>\n",
                    LEFT, y, RIGHT, LEFT - 6, y + 4, i * step);
    }
    text_printf(out, "<text x=\"%d\" y=\"12\" class=\"end\">%s</text>\n", LEFT - 12, unit);
    return top;
}

void plot_write(const struct record *record, enum quantity quantity, struct text *out)
{
    const struct quantity_words *words = &quantity_words[quantity];
    const struct series *chosen[LINES_MAX + 1];
    size_t count = choose_lines(record->series[quantity], quantity != QUANTITY_THROUGHPUT, chosen);
    size_t others = HASH_COUNT(record->series[quantity]) - count;
    text_printf(out, "<figure><h3>%s</h3>\n", words->title);
    if (count == 0) {
        text_printf(out, "<p class=\"quiet\">%s</p></figure>\n", words->absence);
        return;
    }
    open_figure(record, words->title, BOTTOM, out);
    double top = write_value_axis(peak_of(chosen[0]), words->unit, out);
    write_marks(record, out);
    for (size_t i = 0; i < count; i++) {
        text_printf(out, "<path class=\"line c%zu\" d=\"", i);
        write_line(record, chosen[i], words->in_steps, top, out);
        html_text(out, "\"><title>", chosen[i]->name, "</title></path>\n");
    }
    text_append(out, "</svg>\n<ul class=\"legend\">");
    for (size_t i = 0; i < count; i++) {
        text_printf(out,
                    "<li><svg viewBox=\"0 0 24 8\"><path class=\"line c%zu\" d=\"M1 4h22\"/></svg>",
                    i);
        html_text(out, "", chosen[i]->name, "</li>");
    }
    text_printf(out,
                "</ul>\n<figcaption>%s The data%s is in <code>%s</code>.</figcaption></figure>\n",
                words->caption, others ? word_printf(", with %zu more series,", others).text : "",
                words->file);
}

void plot_write_timeline(const struct record *record, struct text *out)
{
    size_t rows = MIN(json_array_size(record->events), TIMELINE_ROWS_MAX);
    text_append(out, "<figure>");
    open_figure(record, "Timeline", (int)rows * TIMELINE_ROW + 6, out);
    for (size_t i = 0; i < rows; i++) {
        const json_t *event = json_array_get(record->events, i);
        double start = json_get_real(event, "started"), x = x_of(record, start);
        double length = json_get_real(event, is_change(event) ? "convergence_s" : "seconds");
        size_t y = i * TIMELINE_ROW + 10;
        text_printf(
            out,
            "<path class=\"grid\" d=\"M%d %zuH%d\"/><text x=\"%d\" y=\"%zu\" class=\"end\">%zu"
            "</text><path class=\"bar%s\" d=\"M%.1f %zuH%.1f\">",
            LEFT, y, RIGHT, LEFT - 12, y + 4, i + 1, is_change(event) ? " change" : "", x, y,
            x_of(record, start + length));
        html_text(out, "<title>", json_get_text(event, "do", ""), "</title></path>\n");
    }
    text_append(out, "</svg>\n<figcaption>Red: a change, until the network has converged. Blue: "
                     "traffic or a look, while it runs.</figcaption></figure>\n");
}
