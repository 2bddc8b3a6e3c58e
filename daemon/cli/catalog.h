/* The subcommands and options, with their help. */
#pragma once

#include "daemon/cli/command.h"

struct np_command {
    const char *name;
    np_command_fn *run;
    size_t least_arguments;
    size_t most_arguments;
    const char *options; /* the keys of those that it takes */
    const char *arguments;
    const char *summary;
    const char *details;
};

struct np_option {
    char key;
    const char *name;
    const char *placeholder; /* NULL if it takes no value */
    const char *meaning;
};

/* NULL if there is none. */
const struct np_command *np_command_find(const char *name);

/* Among those that `command` takes; with NULL, among those that may stand before the command. */
const struct np_option *np_option_find(const struct np_command *command, const char *name,
                                       size_t length);

/* Of the whole program if `command` is NULL. */
void np_print_help(FILE *out, const struct np_command *command);
