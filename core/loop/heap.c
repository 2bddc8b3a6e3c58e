#include "core/loop/heap.h"

#include <stddef.h>

static void attach(struct np_heap_node **link, struct np_heap_node *node)
{
    *link = node;
    if (node)
        node->link = link;
}

/* Joins two trees, either of which may be empty. The caller sets the result's sibling and link. */
static struct np_heap_node *meld(struct np_heap_node *a, struct np_heap_node *b)
{
    if (!a || !b)
        return a ? a : b;

    struct np_heap_node *parent = b->key < a->key ? b : a;
    struct np_heap_node *child = parent == a ? b : a;

    attach(&child->sibling, parent->child);
    attach(&parent->child, child);
    return parent;
}

/* Pairs siblings left to right, then folds the pairs right to left. */
static struct np_heap_node *meld_siblings(struct np_heap_node *first)
{
    struct np_heap_node *pairs = NULL;
    struct np_heap_node *tree = NULL;

    while (first) {
        struct np_heap_node *second = first->sibling;
        struct np_heap_node *rest = second ? second->sibling : NULL;
        struct np_heap_node *pair = meld(first, second);

        pair->sibling = pairs;
        pairs = pair;
        first = rest;
    }
    while (pairs) {
        struct np_heap_node *rest = pairs->sibling;

        tree = meld(tree, pairs);
        pairs = rest;
    }
    return tree;
}

static void add_tree(struct np_heap *heap, struct np_heap_node *tree)
{
    attach(&heap->least, meld(heap->least, tree));
    if (heap->least)
        heap->least->sibling = NULL;
}

void np_heap_insert(struct np_heap *heap, struct np_heap_node *node, uint64_t key)
{
    *node = (struct np_heap_node){.key = key};
    add_tree(heap, node);
}

void np_heap_remove(struct np_heap *heap, struct np_heap_node *node)
{
    attach(node->link, node->sibling);
    add_tree(heap, meld_siblings(node->child));
    *node = (struct np_heap_node){0};
}
