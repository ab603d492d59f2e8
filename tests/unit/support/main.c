/* Apart from the rest, so that fuzz targets can use the checks with a main of their own. */
#include "tests/unit/support/test.h"

int main(int argc, char **argv)
{
    return test_main(argc, argv);
}
