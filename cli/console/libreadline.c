#include "cli/console/libreadline.h"

#include "base/text/text.h"

bool libreadline_load(struct libreadline *lib, struct error *error)
{
#define READLINE_SYMBOL(name) LIBRARY_SYMBOL(lib, name),
    const struct library_symbol symbols[] = {READLINE_SYMBOLS(READLINE_SYMBOL){0}};
#undef READLINE_SYMBOL
    struct word file = word_printf("libreadline.so.%d", RL_VERSION_MAJOR);
    struct word package = word_printf("libreadline%d", RL_VERSION_MAJOR);
    return library_load((const char *[]){file.text, NULL}, package.text, symbols, error);
}
