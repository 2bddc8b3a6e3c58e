#include <criterion/criterion.h>
#include <string.h>

#include "core/base/macros.h"
#include "core/loop/heap.h"
#include "tests/unit/seeded.h"

static uint64_t least_of(const uint64_t *keys, size_t count)
{
    uint64_t least = UINT64_MAX;

    for (size_t i = 0; i < count; i++)
        least = NP_MIN(least, keys[i]);
    return least;
}

Test(heap, agrees_with_a_linear_search)
{
    struct seeded random = seeded_start(0);
    struct np_heap heap = {0};
    struct np_heap_node nodes[200] = {0};
    uint64_t keys[NP_COUNT(nodes)]; /* UINT64_MAX for a node that is out */

    memset(keys, 0xff, sizeof keys);
    for (size_t step = 0; step < 50000; step++) {
        const bool pop = heap.least && seeded_below(&random, 4) == 0;
        const size_t i =
            pop ? (size_t)(heap.least - nodes) : seeded_below(&random, NP_COUNT(nodes));

        cr_assert_eq(np_heap_holds(&nodes[i]), keys[i] != UINT64_MAX, "step %zu", step);
        if (np_heap_holds(&nodes[i])) {
            np_heap_remove(&heap, &nodes[i]);
            keys[i] = UINT64_MAX;
        } else {
            keys[i] = seeded_below(&random, 500);
            np_heap_insert(&heap, &nodes[i], keys[i]);
        }
        cr_assert_eq(heap.least ? heap.least->key : UINT64_MAX, least_of(keys, NP_COUNT(keys)),
                     "step %zu", step);
    }
}
