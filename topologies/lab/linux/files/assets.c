#include "topologies/lab/linux/files/assets.h"

__asm__(".pushsection .rodata\n"
        ".globl services_script\n"
        "services_script:\n"
        ".incbin \"topologies/lab/linux/files/services.sh\"\n"
        ".byte 0\n"
        ".popsection\n");
