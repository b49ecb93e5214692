/* Prints the version that this program was compiled with, and the one that it runs with. */

#include <stdio.h>

#include "hushband.h"

int main(void) {
    printf("header %d.%d.%d, library %s\n", HUSHBAND_VERSION_MAJOR, HUSHBAND_VERSION_MINOR,
           HUSHBAND_VERSION_PATCH, hushband_version());
    return 0;
}
