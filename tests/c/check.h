/* Checks that end the program with the library's message. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "quadrat.h"

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, quadrat_last_error()), exit(1)))
#define OK(call) CHECK((call) == QUADRAT_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(quadrat_last_error(), words))
