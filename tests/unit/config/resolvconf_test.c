#include "core/config/resolvconf.h"

#include <criterion/criterion.h>
#include <stdio.h>

#include "tests/unit/config/scratch.h"

TestSuite(resolvconf, .init = scratch_enter, .fini = scratch_leave);

static struct np_resolv_conf load(const char *path)
{
    struct np_resolv_conf conf;
    struct np_error error;

    cr_assert_eq(np_resolv_conf_load(&conf, path, &error), NP_OK, "%s", error.text);
    return conf;
}

Test(resolvconf, takes_name_servers_in_order_and_nothing_else)
{
    static const char *const expected[] = {"192.0.2.2:53", "[2001:db8::1]:53", "[fe80::1%7]:53",
                                           "127.0.0.1:53", "192.0.2.1:53"};
    const struct np_resolv_conf conf = load(save("f", "# nameserver 192.0.2.7\n"
                                                      "; nameserver 192.0.2.8\n"
                                                      "search 192.0.2.9\n"
                                                      "nameserver\t192.0.2.2 # office\r\n"
                                                      "nameserver\n"
                                                      "nameserver dns.example\n"
                                                      "nameserver 192.0.2.9:5353\n"
                                                      " nameserver 2001:db8::1;\n"
                                                      "nameserver 192.0.2.2\n"
                                                      "nameserver fe80::1%7\n"
                                                      "nameserver 0.0.0.0\n"
                                                      "nameserver 192.0.2.1"));

    cr_assert_eq(conf.count, 5);
    for (size_t i = 0; i < conf.count; i++) {
        const struct np_address_text got = np_address_text(&conf.nameservers[i]);

        cr_expect_str_eq(got.text, expected[i]);
    }
}

Test(resolvconf, a_missing_file_is_empty_and_an_unreadable_one_fails)
{
    struct np_resolv_conf conf;
    struct np_error error;

    cr_expect_eq(load("absent").count, 0);
    cr_expect_eq(load("/dev/null").count, 0);
    cr_expect_neq(np_resolv_conf_load(&conf, ".", &error), NP_OK);
}

Test(resolvconf, the_list_is_bounded)
{
    FILE *file = fopen("f", "we");

    cr_assert(file);
    for (int i = 1; i < 100; i++)
        fprintf(file, "nameserver 192.0.2.%d\n", i);
    fclose(file);
    cr_expect_eq(load("f").count, NP_RESOLV_CONF_SERVERS_MAX);
}
