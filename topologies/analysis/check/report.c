/* The results of checks, for people and for grading tools. */
#include <libxml/xmlwriter.h>

#include "base/text/json.h"
#include "topologies/analysis/check/check.h"
#include "topologies/analysis/why/why.h"

static bool was_run(const json_t *result)
{
    return !json_text_is(result, "outcome", "not_run");
}

void check_render_result(const json_t *result, const char *indent, struct text *out)
{
    const char *name = json_get_text(result, "name", "");
    if (json_get_flag(result, "passed")) {
        text_printf(out, "%spass  %s\n", indent, name);
        return;
    }
    text_printf(out, "%sFAIL  %s: %s%s\n", indent, name,
                was_run(result) ? "" : "could not be run: ", json_get_text(result, "message", ""));
    const char *why = json_get_text(json_object_get(result, "why"), "summary", NULL);
    if (why)
        text_printf(out, "%s      %s\n", indent, why);
    if (json_get_text(result, "hint", NULL))
        text_printf(out, "%s      hint: %s\n", indent, json_get_text(result, "hint", ""));
}

void check_render(const json_t *report, struct text *out)
{
    size_t i;
    const json_t *result;
    bool has_points = false;
    json_array_foreach (json_object_get(report, "checks"), i, result) {
        check_render_result(result, "", out);
        has_points |= json_get_real(result, "max_points") != CHECK_POINTS_DEFAULT;
    }
    text_printf(out, "%jd passed, %jd failed", (intmax_t)json_get_integer(report, "passed"),
                (intmax_t)json_get_integer(report, "failed"));
    if (has_points)
        text_printf(out, "; %.10g of %.10g points", json_get_real(report, "points"),
                    json_get_real(report, "max_points"));
    text_append(out, "\n");
}

static void attribute(xmlTextWriter *writer, const char *name, const char *value)
{
    xmlTextWriterWriteAttribute(writer, (const xmlChar *)name, (const xmlChar *)value);
}

static void write_case(xmlTextWriter *writer, const char *lab, const json_t *result)
{
    xmlTextWriterStartElement(writer, (const xmlChar *)"testcase");
    attribute(writer, "classname", lab);
    attribute(writer, "name", json_get_text(result, "name", ""));
    attribute(writer, "time", word_printf("%.3f", json_get_real(result, "seconds")).text);
    if (!json_get_flag(result, "passed")) {
        struct text why = {0};
        if (json_is_object(json_object_get(result, "why")))
            why_render(json_object_get(result, "why"), &why);
        if (json_get_text(result, "hint", NULL))
            text_printf(&why, "hint: %s\n", json_get_text(result, "hint", ""));
        xmlTextWriterStartElement(writer, (const xmlChar *)"failure");
        attribute(writer, "type", json_get_text(result, "outcome", ""));
        attribute(writer, "message", json_get_text(result, "message", ""));
        xmlTextWriterWriteString(writer, (const xmlChar *)text_string(&why));
        xmlTextWriterEndElement(writer);
        text_free(&why);
    }
    xmlTextWriterEndElement(writer);
}

static void write_suite(xmlTextWriter *writer, const json_t *report)
{
    const char *lab = json_get_text(report, "submission", json_get_text(report, "lab", ""));
    const json_t *results = json_object_get(report, "checks"), *result;
    xmlTextWriterStartElement(writer, (const xmlChar *)"testsuite");
    attribute(writer, "name", lab);
    attribute(writer, "tests", word_printf("%zu", json_array_size(results)).text);
    attribute(writer, "failures",
              word_printf("%jd", (intmax_t)json_get_integer(report, "failed")).text);
    attribute(writer, "errors", "0");
    size_t i;
    json_array_foreach (results, i, result)
        write_case(writer, lab, result);
    xmlTextWriterEndElement(writer);
}

static void write_suites(xmlTextWriter *writer, const json_t *reports)
{
    size_t i;
    const json_t *report;
    xmlTextWriterStartElement(writer, (const xmlChar *)"testsuites");
    json_array_foreach (reports, i, report)
        write_suite(writer, report);
}

static void write_document(void (*write_root)(xmlTextWriter *, const json_t *), const json_t *root,
                           struct text *out)
{
    xmlBuffer *buffer = xmlBufferCreate();
    xmlTextWriter *writer = xmlNewTextWriterMemory(buffer, 0);
    xmlTextWriterSetIndent(writer, 1);
    xmlTextWriterStartDocument(writer, NULL, "UTF-8", NULL);
    write_root(writer, root);
    xmlTextWriterEndDocument(writer);
    xmlFreeTextWriter(writer);
    text_append(out, (const char *)xmlBufferContent(buffer));
    xmlBufferFree(buffer);
}

void check_render_junit(const json_t *report, struct text *out)
{
    write_document(write_suite, report, out);
}

void check_render_junit_suites(const json_t *reports, struct text *out)
{
    write_document(write_suites, reports, out);
}
