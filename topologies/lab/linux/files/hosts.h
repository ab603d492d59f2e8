/* The lab's nodes in a linux node's /etc/hosts. They stand between two marks, and are kept up. */
#pragma once

#include "topologies/lab/lab.h"

/* Appends the marks and the lines between them. */
void hosts_write(const struct lab *lab, struct text *out);
/* Brings those lines up to date. A file without the marks is the user's, and stays as it is. */
void hosts_follow(const struct lab *lab, const char *path);
