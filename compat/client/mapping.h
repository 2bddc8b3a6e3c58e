/*
 * This process's window on the daemon's table. It is mapped once and never unmapped: a later table
 * takes the place of the earlier one, so readers need no lock and no reference count. Any thread.
 */
#pragma once

#include "compat/protocol/table.h"

/* NULL until a table has been adopted. */
extern const struct np_table *_Atomic np_mapped_table;

/* Maps the table behind `fd`, if it is one. Borrows `fd`. */
void np_mapping_adopt(int fd);
