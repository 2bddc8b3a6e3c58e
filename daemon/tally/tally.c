#include "daemon/tally/tally.h"

enum {
    OTHER_COLUMN,
    ADDRESSES_COLUMN,
    TYPE_SVCB = 64,
    TYPE_HTTPS = 65,
};

static const char *const column_names[NP_TYPE_COLUMNS] = {
    "other", "A+AAAA", "A",   "NS", "CNAME",  "SOA",  "PTR",   "MX",
    "TXT",   "AAAA",   "SRV", "DS", "DNSKEY", "SVCB", "HTTPS", "ANY",
};

static const uint8_t columns[] = {
    [NP_TYPE_A] = 2,    [NP_TYPE_NS] = 3,   [NP_TYPE_CNAME] = 4,   [NP_TYPE_SOA] = 5,
    [NP_TYPE_PTR] = 6,  [NP_TYPE_MX] = 7,   [NP_TYPE_TXT] = 8,     [NP_TYPE_AAAA] = 9,
    [NP_TYPE_SRV] = 10, [NP_TYPE_DS] = 11,  [NP_TYPE_DNSKEY] = 12, [TYPE_SVCB] = 13,
    [TYPE_HTTPS] = 14,  [NP_TYPE_ANY] = 15,
};

const uint32_t np_latency_bounds[] = {1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10000};

static size_t column_of(uint32_t type)
{
    if (type < NP_COUNT(columns))
        return columns[type];
    return type == NP_SERVED_ADDRESSES ? ADDRESSES_COLUMN : OTHER_COLUMN;
}

const char *np_type_column_name(size_t column)
{
    return column_names[column];
}

static size_t bucket_of(uint32_t elapsed)
{
    size_t bucket = 0;

    while (bucket < NP_COUNT(np_latency_bounds) && elapsed > np_latency_bounds[bucket])
        bucket++;
    return bucket;
}

void np_tally_add(struct np_tally *tally, const struct np_served *served)
{
    struct np_counts *counts = &tally->counts;

    counts->queries[served->door][column_of(served->type)][served->result]++;
    if (served->result < NP_RESULT_REFUSED) {
        counts->origins[served->origin]++;
        counts->latencies[bucket_of(served->elapsed)]++;
        counts->latency_sum += served->elapsed;
    }
    if (tally->busiest && served->name)
        np_busiest_add(tally->busiest, served->name);
    if (tally->query_log && !np_query_log_add(tally->query_log, served))
        counts->unlogged++;
}

static void add_each(uint64_t *sum, const uint64_t *more, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] += more[i];
}

void np_counts_add(struct np_counts *sum, const struct np_counts *more)
{
    for (size_t door = 0; door < NP_DOORS; door++)
        for (size_t column = 0; column < NP_TYPE_COLUMNS; column++)
            add_each(sum->queries[door][column], more->queries[door][column], NP_RESULTS);
    add_each(sum->origins, more->origins, NP_ORIGIN_KINDS);
    add_each(sum->latencies, more->latencies, NP_LATENCY_BUCKETS);
    sum->latency_sum += more->latency_sum;
    sum->unlogged += more->unlogged;
}
