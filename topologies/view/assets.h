/* The page's files, which are built into the program. */
#pragma once

/* The text of a file of page/, and its media type. NULL if there is none of that name. */
const char *asset_find(const char *name, const char **type);
