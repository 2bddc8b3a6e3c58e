/* A pairing heap whose nodes are embedded in their owners: it never allocates. Not synchronised. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* All zeroes is a node outside any heap. */
struct np_heap_node {
    uint64_t key;
    struct np_heap_node *child;
    struct np_heap_node *sibling;
    struct np_heap_node **link; /* the pointer that leads here */
};

struct np_heap {
    struct np_heap_node *least; /* NULL when empty */
};

static inline bool np_heap_holds(const struct np_heap_node *node)
{
    return node->link;
}

void np_heap_insert(struct np_heap *heap, struct np_heap_node *node, uint64_t key);
void np_heap_remove(struct np_heap *heap, struct np_heap_node *node);
