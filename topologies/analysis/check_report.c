/* The results of checks, for people and for grading tools. */
#include <libxml/xmlwriter.h>

#include "base/text/json.h"
#include "topologies/analysis/check.h"
#include "topologies/analysis/why.h"

static bool was_run(const json_t *result)
{
    return strcmp(json_get_text(result, "outcome", ""), "not_run") != 0;
}

void check_render(const json_t *report, struct text *out)
{
    size_t i;
    const json_t *result;
    json_array_foreach (json_object_get(report, "checks"), i, result) {
        const char *name = json_get_text(result, "name", "");
        if (json_get_flag(result, "passed")) {
            text_printf(out, "pass  %s\n", name);
            continue;
        }
        text_printf(out, "FAIL  %s: %s%s\n", name, was_run(result) ? "" : "could not be run: ",
                    json_get_text(result, "message", ""));
        const char *why = json_get_text(json_object_get(result, "why"), "summary", NULL);
        if (why)
            text_printf(out, "      %s\n", why);
    }
    text_printf(out, "%jd passed, %jd failed\n", (intmax_t)json_get_integer(report, "passed"),
                (intmax_t)json_get_integer(report, "failed"));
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
        xmlTextWriterStartElement(writer, (const xmlChar *)"failure");
        attribute(writer, "type", json_get_text(result, "outcome", ""));
        attribute(writer, "message", json_get_text(result, "message", ""));
        xmlTextWriterWriteString(writer, (const xmlChar *)text_string(&why));
        xmlTextWriterEndElement(writer);
        text_free(&why);
    }
    xmlTextWriterEndElement(writer);
}

void check_render_junit(const json_t *report, struct text *out)
{
    const char *lab = json_get_text(report, "lab", "");
    const json_t *results = json_object_get(report, "checks"), *result;
    xmlBuffer *buffer = xmlBufferCreate();
    xmlTextWriter *writer = xmlNewTextWriterMemory(buffer, 0);
    xmlTextWriterSetIndent(writer, 1);
    xmlTextWriterStartDocument(writer, NULL, "UTF-8", NULL);
    xmlTextWriterStartElement(writer, (const xmlChar *)"testsuite");
    attribute(writer, "name", lab);
    attribute(writer, "tests", word_printf("%zu", json_array_size(results)).text);
    attribute(writer, "failures",
              word_printf("%jd", (intmax_t)json_get_integer(report, "failed")).text);
    attribute(writer, "errors", "0");
    size_t i;
    json_array_foreach (results, i, result)
        write_case(writer, lab, result);
    xmlTextWriterEndDocument(writer);
    xmlFreeTextWriter(writer);
    text_append(out, (const char *)xmlBufferContent(buffer));
    xmlBufferFree(buffer);
}
