#include "core/wire/dns.h"

#include <stdio.h>

#include "core/base/macros.h"

static const char *const type_names[] = {
    [NP_TYPE_A] = "A",         [NP_TYPE_NS] = "NS",       [NP_TYPE_CNAME] = "CNAME",
    [NP_TYPE_SOA] = "SOA",     [NP_TYPE_PTR] = "PTR",     [NP_TYPE_HINFO] = "HINFO",
    [NP_TYPE_MX] = "MX",       [NP_TYPE_TXT] = "TXT",     [NP_TYPE_AAAA] = "AAAA",
    [NP_TYPE_SRV] = "SRV",     [NP_TYPE_NAPTR] = "NAPTR", [NP_TYPE_DNAME] = "DNAME",
    [NP_TYPE_DS] = "DS",       [NP_TYPE_RRSIG] = "RRSIG", [NP_TYPE_NSEC] = "NSEC",
    [NP_TYPE_NSEC3] = "NSEC3", [NP_TYPE_ANY] = "ANY",     [NP_TYPE_DNSKEY] = "DNSKEY",
};

static const char *const rcode_names[] = {
    [NP_RCODE_NOERROR] = "NOERROR",   [NP_RCODE_FORMERR] = "FORMERR",
    [NP_RCODE_SERVFAIL] = "SERVFAIL", [NP_RCODE_NXDOMAIN] = "NXDOMAIN",
    [NP_RCODE_NOTIMP] = "NOTIMP",     [NP_RCODE_REFUSED] = "REFUSED",
    [NP_RCODE_YXDOMAIN] = "YXDOMAIN", [NP_RCODE_BADVERS] = "BADVERS",
};

static struct np_mnemonic mnemonic(const char *name, const char *prefix, uint16_t number)
{
    struct np_mnemonic out;

    if (name)
        snprintf(out.text, sizeof out.text, "%s", name);
    else
        snprintf(out.text, sizeof out.text, "%s%hu", prefix, number);
    return out;
}

struct np_mnemonic np_type_text(uint16_t type)
{
    return mnemonic(type < NP_COUNT(type_names) ? type_names[type] : NULL, "TYPE", type);
}

struct np_mnemonic np_rcode_text(uint16_t rcode)
{
    return mnemonic(rcode < NP_COUNT(rcode_names) ? rcode_names[rcode] : NULL, "RCODE", rcode);
}
