/* Whether the loader will give a program the shim. */
#pragma once

/* What stands in the way, as words to follow the program's name; NULL if nothing is known to. */
const char *np_preload_obstacle(const char *program);
