/*
 * What the codec must know about record data: where its names are. Types not listed here are
 * opaque and pass through untouched (RFC 3597). All pure.
 */
#pragma once

#include "core/wire/dns.h"
#include "core/wire/name.h"

/* Data is: `head` bytes, `strings` counted strings, `names` names, then `tail` bytes. */
struct np_rdata_layout {
    uint8_t head;
    uint8_t strings;
    uint8_t names;
    uint8_t tail;
    bool open_ended;   /* any number of further bytes may follow */
    bool compressible; /* an RFC 1035 type, whose names may be sent compressed */
};

struct np_rdata_layout np_rdata_layout(uint16_t type);

/* Reads all that comes before the names. */
struct np_bytes np_rdata_read_head(struct np_reader *reader, struct np_rdata_layout layout);

/*
 * Checks the data between the reader's position and its end, and writes it with names expanded.
 * The reader starts at the message's first byte. False if the data does not fit its type.
 */
bool np_rdata_expand(struct np_reader *reader, uint16_t type, struct np_writer *out);

/* Writes expanded data in canonical form (RFC 4034 section 6.2, RFC 6840 section 5.1). */
void np_rdata_canonical(struct np_bytes rdata, uint16_t type, struct np_writer *out);

/* The first name in expanded data, such as an NS, CNAME or MX target; the root if it has none. */
const uint8_t *np_rdata_name(struct np_bytes rdata, uint16_t type);

/* The last field of an SOA record, which bounds negative caching. */
uint32_t np_soa_minimum(struct np_bytes rdata);
