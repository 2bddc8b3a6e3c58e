#include "daemon/tally/busiest.h"

#include <criterion/criterion.h>
#include <stdio.h>

#include "tests/unit/literals.h"

static void add(struct np_busiest *busiest, const char *stem, unsigned number)
{
    char text[64];

    snprintf(text, sizeof text, "%s%u.example", stem, number);
    np_busiest_add(busiest, NAME(text));
}

Test(busiest, a_flood_of_single_names_hides_no_busy_one)
{
    static struct np_busiest busiest = {.key = {{1, 2}}};

    for (unsigned i = 0; i < 100000; i++) {
        add(&busiest, "once", i);
        if (i % 20 == 0)
            add(&busiest, "busy", 1);
        if (i % 50 == 0)
            add(&busiest, "BUSY", 2);
    }
    np_busiest_rank(&busiest);

    cr_expect_eq(busiest.total, 107000);
    expect_name(busiest.slots[0].name, "busy1.example.");
    expect_name(busiest.slots[1].name, "busy2.example.");
    cr_expect(busiest.slots[0].count > 4900 && busiest.slots[0].count <= 5000);
    cr_expect(busiest.slots[1].count > 1900 && busiest.slots[1].count <= 2000);
    cr_expect_eq(busiest.slots[2].count, 1, "a newcomer does not show the weight it took over");
}

Test(busiest, merging_adds_and_ageing_halves)
{
    static struct np_busiest parts[2];
    static struct np_busiest sum;

    for (unsigned i = 0; i < 12; i++)
        add(&parts[i % 3 == 0], "busy", 1);
    add(&parts[0], "once", 1);
    np_busiest_age(&parts[0]);
    np_busiest_merge(&sum, &parts[0]);
    np_busiest_merge(&sum, &parts[1]);
    np_busiest_rank(&sum);

    cr_expect_eq(sum.slots[0].count, 8 / 2 + 4);
    cr_expect_eq(sum.slots[1].count, 0);
}
