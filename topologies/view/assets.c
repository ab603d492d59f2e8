#include "topologies/view/assets.h"

#include <string.h>

#include "base/macros.h"

#define HTML "text/html; charset=utf-8"
#define CSS "text/css; charset=utf-8"
#define SCRIPT "text/javascript; charset=utf-8"

#define ASSETS(X)         \
    X(index, html, HTML)  \
    X(style, css, CSS)    \
    X(api, js, SCRIPT)    \
    X(camera, js, SCRIPT) \
    X(clock, js, SCRIPT)  \
    X(dom, js, SCRIPT)    \
    X(format, js, SCRIPT) \
    X(lab, js, SCRIPT)    \
    X(link, js, SCRIPT)   \
    X(main, js, SCRIPT)   \
    X(map, js, SCRIPT)    \
    X(node, js, SCRIPT)   \
    X(path, js, SCRIPT)   \
    X(queues, js, SCRIPT) \
    X(shapes, js, SCRIPT) \
    X(timeline, js, SCRIPT)

#define EMBED(stem, ending, type)                                      \
    __asm__(".pushsection .rodata\n"                                   \
            ".globl asset_" #stem "\n"                                 \
            "asset_" #stem ":\n"                                       \
            ".incbin \"topologies/view/page/" #stem "." #ending "\"\n" \
            ".byte 0\n"                                                \
            ".popsection");                                            \
    extern const char asset_##stem[];
ASSETS(EMBED)

const char *asset_find(const char *name, const char **type)
{
#define LIST(stem, ending, type) {#stem "." #ending, type, asset_##stem},
    static const struct {
        const char *name, *type, *text;
    } assets[] = {ASSETS(LIST)};

    for (size_t i = 0; i < ARRAY_SIZE(assets); i++)
        if (strcmp(name, assets[i].name) == 0) {
            *type = assets[i].type;
            return assets[i].text;
        }
    return NULL;
}
