/*
 * Hosts files as DNS data, forward and reverse. Loading may block. Once loaded they do not change,
 * so any thread may ask.
 */
#pragma once

#include "core/config/config.h"
#include "core/wire/entry.h"

enum {
    NP_HOSTS_FILE_MAX = 256 << 20,
    NP_HOSTS_ADDRESSES_MAX = 256, /* of one name */
};

struct np_hosts;

/* A missing file is an empty one. Bad lines are logged and passed over. */
NP_MUST_USE enum np_status np_hosts_load(const np_path_list *paths, struct np_log *log,
                                         struct np_hosts **hosts, struct np_error *error);

/* Takes NULL. */
void np_hosts_free(struct np_hosts *hosts);

/* The part of np_local_answer() that hosts files give. */
bool np_hosts_answer(const struct np_hosts *hosts, const uint8_t *name, uint16_t type,
                     struct np_arena *arena, struct np_entry *entry);

/* Takes only letters, digits, hyphens, underscores and dots, and not the root. */
bool np_host_name_parse(const char *text, uint8_t name[NP_NAME_MAX]);
