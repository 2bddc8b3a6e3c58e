#include "core/local/reverse.h"

static const uint8_t ipv4_root[] = "\7in-addr\4arpa";
static const uint8_t ipv6_root[] = "\3ip6\4arpa";

static void write_decimal_label(struct np_writer *name, uint8_t byte)
{
    const uint8_t digits[] = {(uint8_t)('0' + byte / 100), (uint8_t)('0' + byte / 10 % 10),
                              (uint8_t)('0' + byte % 10)};
    const uint8_t length = (uint8_t)(1 + (byte >= 10) + (byte >= 100));

    np_write_u8(name, length);
    np_write(name, digits + sizeof digits - length, length);
}

static void write_nibble_labels(struct np_writer *name, uint8_t byte)
{
    static const uint8_t digits[] = "0123456789abcdef";

    np_write(name, (uint8_t[]){1, digits[byte & 15], 1, digits[byte >> 4]}, 4);
}

void np_reverse_name(const struct np_address *address, uint8_t out[NP_NAME_MAX])
{
    const bool ipv4 = address->family == AF_INET;
    struct np_writer name = np_writer_of(out, NP_NAME_MAX);

    for (size_t i = np_address_ip(address).size; i > 0; i--)
        (ipv4 ? write_decimal_label : write_nibble_labels)(&name, address->ip[i - 1]);
    np_write_name(&name, ipv4 ? ipv4_root : ipv6_root);
}

/* These give -1 for a label that np_reverse_name() would not write. */
static int read_decimal_label(const uint8_t *label)
{
    int value = 0;

    if (label[0] > 3 || (label[0] > 1 && label[1] == '0'))
        return -1;
    for (size_t i = 1; i <= label[0]; i++) {
        if (label[i] < '0' || label[i] > '9')
            return -1;
        value = value * 10 + label[i] - '0';
    }
    return value <= UINT8_MAX ? value : -1;
}

static int read_nibble_label(const uint8_t *label)
{
    const uint8_t digit = np_ascii_lower(label[1]);

    if (label[0] != 1)
        return -1;
    return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : read_decimal_label(label);
}

void np_reverse_network(const uint8_t *name, struct np_network *network)
{
    const uint8_t *labels[NP_LABELS_MAX];
    size_t count = 0;

    for (const uint8_t *root = np_name_suffix(name, 2); name != root; name = np_name_parent(name))
        labels[count++] = name;

    const bool ipv4 = np_name_equal(name, ipv4_root);
    const size_t label_bits = ipv4 ? 8 : 4;
    size_t bits = 0;

    *network = (struct np_network){.base.family = ipv4 ? AF_INET : AF_INET6};
    if (!ipv4 && !np_name_equal(name, ipv6_root))
        return;
    for (; count > 0 && bits < (ipv4 ? 32 : 128); bits += label_bits) {
        const int value = (ipv4 ? read_decimal_label : read_nibble_label)(labels[--count]);

        if (value < 0)
            break;
        network->base.ip[bits / 8] |= (uint8_t)(value << (8 - label_bits - bits % 8));
    }
    network->prefix_length = (uint8_t)bits;
}
