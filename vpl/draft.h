/* A wire that only remembers its description. It opens nothing, and what is sent on it is lost. */
#pragma once

#include "vpl/vpl.h"

/* Stands in for `real`, which must last until vpl_connect has returned. */
struct vpl_config vpl_draft_of(const struct vpl_config *real);
