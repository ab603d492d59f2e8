/* The release number, which the build also reads for packages. */
#pragma once

#define GROUTER_VERSION "1.1.0"
