/* services.sh, which is built into gtopo. */
#pragma once

extern const char services_script[];
