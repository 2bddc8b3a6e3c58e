/* The kinds of value that a setting can have, and how each is read. Private to core/config. */
#pragma once

#include "core/config/config.h"

struct np_key;

/* One value on its way into a config. */
struct np_value {
    const struct np_key *key;
    struct np_config *config;
    char *text;       /* trimmed and not empty; may be cut up */
    const char *file; /* where relative paths start; empty for the working directory */
    size_t earlier;   /* how many values the key has had before */
    const char *hint; /* a parser that fails may say more here */
};

struct np_value_kind {
    const char *placeholder; /* stands for the value in --help */
    const char *expected;    /* completes "expected ..." */
    enum np_status (*parse)(struct np_value *value, void *field);
    bool repeats;
    bool may_hold_hash; /* "#" starts a comment only after a blank */
};

extern const struct np_value_kind np_kind_switch;   /* bool */
extern const struct np_value_kind np_kind_choice;   /* an enum, in the order of the key's choices */
extern const struct np_value_kind np_kind_threads;  /* uint32_t */
extern const struct np_value_kind np_kind_size;     /* size_t */
extern const struct np_value_kind np_kind_seconds;  /* uint32_t */
extern const struct np_value_kind np_kind_path;     /* const char * */
extern const struct np_value_kind np_kind_socket;   /* const char * */
extern const struct np_value_kind np_kind_user;     /* const char * */
extern const struct np_value_kind np_kind_paths;    /* np_path_list */
extern const struct np_value_kind np_kind_names;    /* np_name_list */
extern const struct np_value_kind np_kind_endpoint; /* struct np_address */
extern const struct np_value_kind np_kind_listeners;  /* np_address_list */
extern const struct np_value_kind np_kind_networks;   /* np_network_list */
extern const struct np_value_kind np_kind_upstreams;  /* np_upstream_list */
extern const struct np_value_kind np_kind_zone_rules; /* np_zone_rule_list */
extern const struct np_value_kind np_kind_zone_files; /* np_zone_file_list */
extern const struct np_value_kind np_kind_wildcards;  /* np_wildcard_list */

static inline enum np_status np_value_refuse(struct np_value *value, const char *hint)
{
    value->hint = hint;
    return NP_ERR_MALFORMED;
}
