#include "daemon/cli/catalog.h"

#define COMMON "jSh"

static const struct np_option options[] = {
    {'4', "ipv4", NULL, "only IPv4 addresses"},
    {'6', "ipv6", NULL, "only IPv6 addresses"},
    {'t', "type", "TYPE", "the type for names that come without one (default: A)"},
    {'s', "server", "UPSTREAM", "ask this server, without the daemon; may repeat"},
    {'u', "unchecked", NULL, "accept data that fails DNSSEC validation"},
    {'p', "private", NULL, "start a private daemon even if one runs"},
    {'c', "config", "FILE", "settings for the private daemon; implies --private"},
    {'k', "set", "KEY=VALUE", "a key of namepool.conf(5); may repeat"},
    {'e', "exact", NULL, "leave the names below NAME alone"},
    {'i', "interval", "SECONDS", "time between frames, from 0.1 to 10 (default: 1)"},
    {'n', "count", "N", "stop after N frames"},
    {'j', "json", NULL, "print JSON"},
    {'S', "socket", "PATH", "the daemon's socket, in place of NAMEPOOL_SOCKET"},
    {'h', "help", NULL, "show this text"},
};

static const struct np_command commands[] = {
    {"run", np_command_run, 1, SIZE_MAX, "pckSh", "[--] COMMAND [ARGUMENT]...",
     "Run a program under the shim",
     "If no daemon runs, a private one serves the program for as long as it lives;\n"
     "--set implies --private. Signals and the exit status are the program's own.\n\n"
     "  namepool run -- curl -I https://example.com\n"
     "  namepool run --set upstream=192.0.2.1 -- python3 crawl.py\n"},
    {"lookup", np_command_lookup, 1, 1, "46" COMMON, "NAME|ADDRESS",
     "Show what a program would get, and from where",
     "It follows nsswitch.conf, the hosts file and the search list, as glibc does.\n\n"
     "  namepool lookup example.com\n"
     "  namepool lookup 192.0.2.1\n"},
    {"query", np_command_query, 0, 2, "tsuk" COMMON, "[NAME [TYPE]]",
     "Show DNS records, their TTLs and DNSSEC status",
     "With no NAME, or -, it resolves each \"NAME [TYPE]\" line of standard input,\n"
     "many at once. An address stands for its PTR record. With --server or --set,\n"
     "an engine inside the command resolves in place of the daemon.\n\n"
     "  namepool query example.com MX\n"
     "  namepool query --server 192.0.2.1 --set dnssec=yes example.com\n"
     "  namepool query --type AAAA --json < names.txt\n"},
    {"trace", np_command_trace, 1, 2, COMMON, "NAME [TYPE]",
     "Show how the daemon resolves a name, step by step",
     "This is a real lookup and uses the cache; flush the name to see all of the way.\n"
     "It needs root or the daemon's user.\n\n"
     "  namepool trace www.example.com AAAA\n"},
    {"status", np_command_status, 0, 0, COMMON, "", "Show how the daemon is set up",
     "  namepool status\n"},
    {"stats", np_command_stats, 0, 0, COMMON, "", "Show the counters since the daemon started",
     "  namepool stats --json | jq .cache\n"},
    {"top", np_command_top, 0, 0, "in" COMMON, "", "Watch queries, upstreams and the busiest names",
     "q quits. Into a pipe, frames follow one another. Names need root or the daemon's\n"
     "user. Lookups that programs answer from their shared table are not seen.\n\n"
     "  namepool top --interval 2\n"},
    {"cache", np_command_cache, 0, 1, COMMON, "[SUFFIX]", "List what is cached",
     "It needs root or the daemon's user.\n\n"
     "  namepool cache example.com\n"},
    {"flush", np_command_flush, 0, 1, "e" COMMON, "[NAME]",
     "Forget a name and all below it, or everything",
     "Running programs forget too. It needs root or the daemon's user.\n\n"
     "  namepool flush\n"
     "  namepool flush --exact www.example.com\n"},
    {"reload", np_command_reload, 0, 0, COMMON, "", "Read the settings and their files again",
     "If that fails, nothing changes. It needs root or the daemon's user.\n\n"
     "  namepool reload\n"},
    {"upstream", np_command_upstream, 0, SIZE_MAX, COMMON, "[list | set UPSTREAM... | revert]",
     "List the upstreams, or set them until the next start",
     "What is set outlasts a reload. A change needs root or the daemon's user.\n\n"
     "  namepool upstream set 192.0.2.1 'tls://192.0.2.2#dns.example.com'\n"
     "  namepool upstream revert\n"},
    {"doctor", np_command_doctor, 0, 0, COMMON, "", "Look for what stands in the way of lookups",
     "It checks the socket, ports, resolv.conf, NSS, upstreams, clock and anchors,\n"
     "and sends a few queries. The exit status is 1 if it finds a problem.\n\n"
     "  sudo namepool doctor\n"},
};

const struct np_command *np_command_find(const char *name)
{
    for (size_t i = 0; i < NP_COUNT(commands); i++)
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    return NULL;
}

static bool takes(const struct np_command *command, const struct np_option *option)
{
    return strchr(command ? command->options : COMMON, option->key);
}

const struct np_option *np_option_find(const struct np_command *command, const char *name,
                                       size_t length)
{
    for (const struct np_option *option = options; option < options + NP_COUNT(options); option++)
        if (strlen(option->name) == length && memcmp(option->name, name, length) == 0)
            return takes(command, option) ? option : NULL;
    return NULL;
}

static void print_options(FILE *out, const struct np_command *command)
{
    for (const struct np_option *option = options; option < options + NP_COUNT(options); option++)
        if (takes(command, option))
            fprintf(out, "  --%s %-*s %s\n", option->name, 17 - (int)strlen(option->name),
                    option->placeholder ? option->placeholder : "", option->meaning);
}

void np_print_help(FILE *out, const struct np_command *command)
{
    if (command) {
        fprintf(out, "Usage: namepool %s [OPTION]... %s\n%s.\n\n", command->name,
                command->arguments, command->summary);
        print_options(out, command);
        fprintf(out, "\n%s", command->details);
        return;
    }
    fputs("Usage: namepool COMMAND [OPTION]... [ARGUMENT]...\n"
          "Use, watch and control the namepool DNS resolver.\n\n",
          out);
    for (size_t i = 0; i < NP_COUNT(commands); i++)
        fprintf(out, "  %-9s %s\n", commands[i].name, commands[i].summary);
    fputc('\n', out);
    print_options(out, NULL);
    fputs("  --version           show the version\n\n"
          "Exit status: 0 success, 1 failure, 2 bad usage, 3 no daemon, 4 not permitted,\n"
          "5 no such name or records. Each command has its own --help.\n\n"
          "  namepool run -- curl -I https://example.com\n"
          "  namepool lookup example.com\n"
          "  sudo namepool trace example.com\n",
          out);
}
