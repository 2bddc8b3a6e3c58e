/* Copies a manual page from input to output, with the settings in place of a line "@KEYS@". */
#include "core/config/keys.h"

#include <stdlib.h>

/* Leaves out the characters in `unwanted`, and keeps the rest from being read as scdoc's markup. */
static void print_plain(const char *text, const char *unwanted)
{
    for (; *text; text++) {
        if (strchr("\\*_", *text))
            putchar('\\');
        if (!strchr(unwanted, *text))
            putchar(*text);
    }
}

static void print_key(const struct np_key *key)
{
    printf("*%s* = _", key->name);
    print_plain(key->choices ? key->choices : key->kind->placeholder, "'"); /* a shell's quotes */
    fputs("_\n\t", stdout);
    print_plain(key->meaning, "");
    fputs(key->kind->repeats ? " Repeats. Default: " : " Default: ", stdout);
    if (!key->defaults[0])
        print_plain(key->when_unset ? key->when_unset : "none", "");
    for (size_t i = 0; i < NP_KEY_DEFAULTS_MAX && key->defaults[i]; i++) {
        fputs(i > 0 ? ", " : "", stdout);
        print_plain(key->defaults[i], "");
    }
    fputs(".\n\n", stdout);
}

int main(void)
{
    char line[BUFSIZ];

    while (fgets(line, sizeof line, stdin)) {
        if (strcmp(line, "@KEYS@\n") != 0) {
            fputs(line, stdout);
            continue;
        }
        for (size_t i = 0; i < np_key_count; i++)
            print_key(&np_keys[i]);
    }
    return ferror(stdin) || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
