/* vhost and vrouter: grouter under another name, running a .lnx file. */
#pragma once

int lnx_main(int argc, char **argv);
