/* Prints results as Python literals, in which every value may end in a comma. */
#pragma once

#include <namepool.h>

void print_text(const char *text);
void print_result(const struct namepool_result *result);
