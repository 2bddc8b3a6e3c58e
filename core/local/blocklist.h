/* Reading block lists, in hosts form or with one domain on each line. May block. */
#pragma once

#include "core/base/log.h"
#include "core/local/nametable.h"

enum {
    NP_BLOCK_LIST_MAX = 256 << 20
};

/* What the policy has to say about a name. A name's number in the table is a set of these. */
enum np_mark {
    NP_MARK_BLOCKED_ALONE = 1 << 0, /* the only one that does not extend to the names below */
    NP_MARK_BLOCKED = 1 << 1,
    NP_MARK_UNBLOCKED = 1 << 2,
    NP_MARK_PRIVATE = 1 << 3,
};

/* False when memory runs out. */
NP_MUST_USE static inline bool np_mark_name(struct np_name_table *marks, const uint8_t *name,
                                            enum np_mark mark)
{
    return np_name_table_set(marks, name, np_name_table_get(marks, name) | mark);
}

/* Marks the names that the file lists. Bad lines are logged and passed over. */
NP_MUST_USE enum np_status np_block_list_read(const char *path, struct np_name_table *marks,
                                              struct np_log *log, struct np_error *error);
