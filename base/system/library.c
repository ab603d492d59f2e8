#include "base/system/library.h"

#include <dlfcn.h>
#include <string.h>

bool library_load(const char *const *files, const char *package,
                  const struct library_symbol *symbols, struct error *error)
{
    void *library = NULL;
    for (; *files && !library; files++)
        library = dlopen(*files, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return fail(error, "%s; install the package %s", dlerror(), package);

    for (; symbols->name; symbols++) {
        void *function = dlsym(library, symbols->name);
        if (!function)
            return fail(error, "%s; install a newer %s", dlerror(), package);
        memcpy(symbols->pointer, &function, sizeof function);
    }
    return true;
}
