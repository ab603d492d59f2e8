/* The programs and services that labs use on linux nodes. */
#pragma once

/* Debian's package for a program or a service of this name, or NULL. */
const char *program_package(const char *name);
/* The service that a name is, or was meant to be; NULL if none is near. */
const char *service_like(const char *name);
