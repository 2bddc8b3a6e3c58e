#include "tests/system/library/print.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_quoted(const char *prefix, const unsigned char *data, size_t size)
{
    if (data[size] != '\0')
        abort();
    printf("%s'", prefix);
    for (size_t i = 0; i < size; i++)
        printf(isalnum(data[i]) ? "%c" : "\\x%02x", data[i]);
    printf("',");
}

void print_text(const char *text)
{
    print_quoted("", (const unsigned char *)text, strlen(text));
}

static void print_bytes(const struct namepool_bytes *list, size_t count)
{
    for (size_t i = 0; i < count; i++)
        print_quoted("b", list[i].data, list[i].size);
}

static void print_ip(int family, const void *ip)
{
    char text[INET6_ADDRSTRLEN];

    print_text(inet_ntop(family, ip, text, sizeof text));
}

static void print_svcb(const struct namepool_svcb *svcb)
{
    printf("%u,", svcb->priority);
    print_text(svcb->target);
    printf("%d,[", svcb->port);
    print_bytes(svcb->alpn, svcb->alpn_count);
    printf("],[");
    for (size_t i = 0; i < svcb->ipv4_hint_count; i++)
        print_ip(AF_INET, &svcb->ipv4_hints[i]);
    for (size_t i = 0; i < svcb->ipv6_hint_count; i++)
        print_ip(AF_INET6, &svcb->ipv6_hints[i]);
    printf("],");
    print_bytes(&svcb->ech, 1);
    printf("{");
    for (size_t i = 0; i < svcb->param_count; i++) {
        printf("%u:", svcb->params[i]->key);
        print_bytes(&svcb->params[i]->value, 1);
    }
    printf("},");
}

static void print_fields(const struct namepool_record *record)
{
    const struct namepool_soa *soa = record->as.soa;
    const struct namepool_srv *srv = record->as.srv;
    const struct namepool_naptr *naptr = record->as.naptr;
    const struct namepool_tlsa *tlsa = record->as.tlsa;

    switch (record->type) {
    case NAMEPOOL_TYPE_A:
        print_ip(AF_INET, record->as.a);
        break;
    case NAMEPOOL_TYPE_AAAA:
        print_ip(AF_INET6, record->as.aaaa);
        break;
    case NAMEPOOL_TYPE_SOA:
        print_text(soa->server);
        print_text(soa->mailbox);
        printf("%u,%u,%u,%u,%u", soa->serial, soa->refresh, soa->retry, soa->expire, soa->minimum);
        break;
    case NAMEPOOL_TYPE_MX:
        printf("%u,", record->as.mx->preference);
        print_text(record->as.mx->exchange);
        break;
    case NAMEPOOL_TYPE_TXT:
        print_bytes(&record->as.txt->joined, 1);
        print_bytes(record->as.txt->strings, record->as.txt->string_count);
        break;
    case NAMEPOOL_TYPE_SRV:
        printf("%u,%u,%u,", srv->priority, srv->weight, srv->port);
        print_text(srv->target);
        if (srv->host)
            print_result(srv->host);
        break;
    case NAMEPOOL_TYPE_NAPTR:
        printf("%u,%u,", naptr->order, naptr->preference);
        print_bytes((struct namepool_bytes[]){naptr->flags, naptr->services, naptr->regexp}, 3);
        print_text(naptr->replacement);
        break;
    case NAMEPOOL_TYPE_TLSA:
        printf("%u,%u,%u,", tlsa->usage, tlsa->selector, tlsa->matching_type);
        print_bytes(&tlsa->data, 1);
        break;
    case NAMEPOOL_TYPE_SVCB:
    case NAMEPOOL_TYPE_HTTPS:
        print_svcb(record->as.svcb);
        break;
    case NAMEPOOL_TYPE_CAA:
        printf("%u,", record->as.caa->flags);
        print_text(record->as.caa->tag);
        print_bytes(&record->as.caa->value, 1);
        break;
    default:
        print_text(record->as.name);
    }
}

static void print_records(const char *key, const struct namepool_record *const *records,
                          size_t count)
{
    printf("'%s':[", key);
    for (size_t i = 0; i < count; i++) {
        printf("{'type':%u,'ttl':%u,'owner':", records[i]->type, records[i]->ttl);
        print_text(records[i]->owner);
        printf("'data':");
        print_bytes(&records[i]->data, 1);
        printf("'as':(");
        if (records[i]->as.name)
            print_fields(records[i]);
        printf(")},");
    }
    printf("],");
}

static void print_endpoint(const struct namepool_endpoint *endpoint)
{
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];

    if (getnameinfo(endpoint->address, endpoint->address_size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        abort();
    printf("('%s',%s,", host, port);
    print_text(endpoint->host);
    printf("),");
}

void print_result(const struct namepool_result *result)
{
    printf("{'status':%u,'rcode':%d,'extended_error':%d,'dnssec':%u,'ttl':%u,'reason':",
           result->status, result->rcode, result->extended_error, result->dnssec, result->ttl);
    print_text(result->reason);
    printf("'name':");
    print_text(result->name);
    printf("'canonical_name':");
    print_text(result->canonical_name);
    print_records("aliases", result->aliases, result->alias_count);
    print_records("records", result->records, result->record_count);
    printf("'endpoints':[");
    for (size_t i = 0; i < result->endpoint_count; i++)
        print_endpoint(result->endpoints[i]);
    printf("]},");
}
