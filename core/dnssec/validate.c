/* Judges one entry: finds who signed it, gets their keys, then checks signatures and proofs. */
#include "core/dnssec/chain.h"

enum {
    SPANS_MAX = 8 /* further NSEC and NSEC3 sets in an entry are passed over */
};

/* The spans that came with an entry and that its signer really signed. */
struct exhibits {
    struct np_evidence evidence;
    struct np_span spans[SPANS_MAX];
    size_t count;
    struct np_verdict rejection; /* of one that it did not; may explain a gap in the proof */
};

static bool is_span(const struct np_rrset *set)
{
    return set->type == NP_TYPE_NSEC || set->type == NP_TYPE_NSEC3;
}

static bool may_hold_subject(const struct np_case *judged, const uint8_t *zone)
{
    return np_name_within(judged->subject, zone) && np_name_within(zone, judged->point->zone);
}

/* Of `zone` and the set's signers, the one closest to the subject; NULL if none could hold it. */
static const uint8_t *closest_signer(const struct np_case *judged, const struct np_rrset *set,
                                     const uint8_t *zone)
{
    struct np_rrsig rrsig;

    NP_EACH_RDATA (rdata, set->signatures)
        if (np_rrsig_read(rdata, &rrsig) && may_hold_subject(judged, rrsig.signer) &&
            (!zone || np_name_below(rrsig.signer, zone)))
            zone = rrsig.signer;
    return zone;
}

static bool span_at(void *context, const uint8_t *position, struct np_span *span)
{
    const struct exhibits *exhibits = context;

    for (size_t i = 0; i < exhibits->count; i++) {
        if (np_span_contains(&exhibits->spans[i], position)) {
            *span = exhibits->spans[i];
            return true;
        }
    }
    return false;
}

static struct np_verdict lacks_proof(const struct np_case *judged, const struct exhibits *exhibits,
                                     const char *problem)
{
    const struct np_validation *validation = judged->validation;

    if (exhibits->rejection.security == NP_BOGUS)
        return exhibits->rejection;
    if (np_hashes_are_spent(validation->spent))
        return np_reject(validation->arena, &judged->entry->set, NP_EDE_DNSSEC_BOGUS,
                         "too many NSEC3 hashes");
    return np_reject(validation->arena, &judged->entry->set, NP_EDE_NSEC_MISSING, problem);
}

/* Secure if there is something to build a proof from. */
static struct np_verdict examine(const struct np_case *judged, const struct np_signer *signer,
                                 struct exhibits *exhibits)
{
    struct np_evidence *evidence = &exhibits->evidence;

    *evidence = (struct np_evidence){
        .spent = judged->validation->spent, .span_at = span_at, .context = exhibits};
    exhibits->count = 0;
    exhibits->rejection = np_verdict_of(NP_UNCHECKED);
    NP_EACH_RRSET (set, judged->entry->extra) {
        struct np_span *span = &exhibits->spans[exhibits->count];

        if (exhibits->count == SPANS_MAX || !np_span_read(set, signer->keys->zone, span) ||
            (exhibits->count > 0 && !np_ring_equal(&span->ring, &evidence->ring)))
            continue;

        const struct np_verdict verdict = np_verify_set(signer, set, NULL);
        if (verdict.security == NP_SECURE)
            evidence->ring = exhibits->spans[exhibits->count++].ring;
        else
            exhibits->rejection = verdict;
    }
    if (exhibits->count == 0)
        return lacks_proof(judged, exhibits, "no NSEC or NSEC3 record came with it");
    if (evidence->ring.params.iterations > NP_NSEC3_ITERATIONS_MAX)
        return np_explain(judged->validation->arena, NP_INSECURE, NP_EDE_NSEC3_ITERATIONS,
                          "%s uses %u NSEC3 iterations; the most is %d",
                          np_name_text(evidence->ring.zone).text, evidence->ring.params.iterations,
                          NP_NSEC3_ITERATIONS_MAX);
    return np_verdict_of(NP_SECURE);
}

static bool is_used(const struct np_rrset *set, struct np_evidence *evidence)
{
    return evidence && np_rrsets_find((struct np_rrsets){evidence->used, evidence->used_count},
                                      set->owner, set->type);
}

/* Cuts `extra` down to `companion` and the proof, each of which may be NULL, and the TTL to all. */
static void keep_only(struct np_entry *entry, const struct np_rrset *companion,
                      struct np_evidence *evidence)
{
    size_t kept = 0;

    NP_EACH_RRSET (set, entry->extra) {
        if (set == companion || is_used(set, evidence)) {
            entry->set.ttl = NP_MIN(entry->set.ttl, set->ttl);
            entry->extra.sets[kept++] = *set;
        }
    }
    entry->extra.count = kept;
}

static struct np_verdict verdict_of_proof(enum np_proof proof)
{
    return np_verdict_of(proof == NP_PROVEN ? NP_SECURE : NP_INSECURE);
}

static struct np_verdict judge_unsigned(const struct np_case *judged, const struct np_rrset *set,
                                        const uint8_t *zone)
{
    const struct np_verdict verdict = np_chain_reach(judged, zone);
    struct np_arena *arena = judged->validation->arena;

    if (verdict.security != NP_SECURE)
        return verdict;
    if (np_entry_is_denial(judged->entry) && set->type == NP_TYPE_DNSKEY)
        return np_reject(arena, set, NP_EDE_DNSKEY_MISSING, "missing from a signed zone");
    if (np_entry_is_denial(judged->entry))
        return np_reject(arena, set, NP_EDE_RRSIGS_MISSING, "denied without its zone's signature");
    return np_reject(arena, set, NP_EDE_RRSIGS_MISSING, "not signed by its zone");
}

static struct np_verdict judge_expansion(const struct np_case *judged,
                                         const struct np_signer *signer, struct np_rrset *set,
                                         const uint8_t *encloser)
{
    struct exhibits exhibits;
    const struct np_verdict verdict = examine(judged, signer, &exhibits);

    if (verdict.security != NP_SECURE)
        return verdict;

    const enum np_proof proof = np_prove_expansion(&exhibits.evidence, set->owner, encloser);
    if (proof == NP_UNPROVEN)
        return lacks_proof(judged, &exhibits, "no proof that the wildcard applies");
    if (proof == NP_PROVEN)
        np_remember_wildcard(judged, &exhibits.evidence, set, encloser);
    keep_only(judged->entry, set, &exhibits.evidence);
    return verdict_of_proof(proof);
}

/* `set` is the entry's own, or the DNAME in its `extra`. */
static struct np_verdict judge_data(const struct np_case *judged, struct np_rrset *set)
{
    const uint8_t *zone = closest_signer(judged, set, NULL);
    const uint8_t *encloser = NULL;
    struct np_dnskeys keys;
    const struct np_signer signer = {judged->validator->keys, judged->validation, &keys, false};
    struct np_verdict verdict;

    if (!zone)
        return judge_unsigned(judged, set, judged->validation->zone);
    if (set->type == NP_TYPE_DNSKEY && np_name_equal(zone, set->owner)) {
        verdict = np_chain_link(judged, set);
    } else {
        verdict = np_chain_keys(judged, zone, &keys);
        if (verdict.security == NP_SECURE)
            verdict = np_verify_set(&signer, set, &encloser);
    }
    if (verdict.security != NP_SECURE)
        return verdict;
    if (encloser)
        return judge_expansion(judged, &signer, set, encloser);
    keep_only(judged->entry, set, NULL);
    return verdict;
}

/* The CNAME is unsigned, but the resolver made it from the DNAME (RFC 6672 section 5.3.1). */
static struct np_verdict judge_redirection(struct np_case *judged, struct np_rrset *dname)
{
    if (!np_name_within(dname->owner, judged->point->zone))
        return np_reject(judged->validation->arena, dname, NP_EDE_DNSSEC_BOGUS,
                         "it hides a trust anchor");
    judged->subject = dname->owner;
    return judge_data(judged, dname);
}

static enum np_proof prove_denial(struct np_entry *entry, struct np_evidence *evidence)
{
    if (entry->kind == NP_ENTRY_NODATA)
        return np_prove_nodata(evidence, entry->set.owner, entry->set.type);

    const enum np_proof proof = np_prove_nxdomain(evidence, entry->set.owner);
    if (proof != NP_UNPROVEN)
        return proof;

    /* Some servers call an empty non-terminal NXDOMAIN. The proof is signed; the rcode is not. */
    if (np_prove_nodata(evidence, entry->set.owner, entry->set.type) != NP_PROVEN)
        return NP_UNPROVEN;
    entry->kind = NP_ENTRY_NODATA;
    return NP_PROVEN;
}

/* The SOA tells whose denial it is; spans may be left over from an alias in another zone. */
static const uint8_t *denier(const struct np_case *judged, const struct np_rrset *soa)
{
    const struct np_rrset *question = &judged->entry->set;
    const uint8_t *zone = soa ? closest_signer(judged, soa, NULL) : NULL;

    NP_EACH_RRSET (set, judged->entry->extra)
        if (!soa && is_span(set))
            zone = closest_signer(judged, set, zone);

    /* A zone that denies its own keys leaves nothing to check that with. */
    if (zone && question->type == NP_TYPE_DNSKEY && np_name_equal(zone, question->owner))
        return NULL;
    return zone;
}

static struct np_verdict judge_denial(const struct np_case *judged)
{
    struct np_entry *entry = judged->entry;
    struct np_rrset *soa = np_rrsets_find(entry->extra, NULL, NP_TYPE_SOA);
    const uint8_t *zone = denier(judged, soa);
    struct np_dnskeys keys;
    const struct np_signer signer = {judged->validator->keys, judged->validation, &keys, false};
    struct exhibits exhibits;

    if (!zone)
        return judge_unsigned(judged, &entry->set, soa ? soa->owner : judged->validation->zone);

    struct np_verdict verdict = np_chain_keys(judged, zone, &keys);
    if (verdict.security == NP_SECURE && soa)
        verdict = np_verify_set(&signer, soa, NULL);
    if (verdict.security == NP_SECURE)
        verdict = examine(judged, &signer, &exhibits);
    if (verdict.security != NP_SECURE)
        return verdict;

    const enum np_proof proof = prove_denial(entry, &exhibits.evidence);
    if (proof == NP_UNPROVEN)
        return lacks_proof(judged, &exhibits, "the proof of its absence is incomplete");
    if (proof == NP_PROVEN && soa)
        np_remember_denial(judged, &exhibits.evidence, soa);
    keep_only(entry, soa, &exhibits.evidence);
    return verdict_of_proof(proof);
}

static struct np_verdict judge(struct np_case *judged)
{
    struct np_entry *entry = judged->entry;
    struct np_rrset *dname = np_rrsets_find(entry->extra, NULL, NP_TYPE_DNAME);

    if (!judged->point)
        return np_verdict_of(NP_INSECURE);
    if (np_entry_is_denial(entry))
        return judge_denial(judged);
    if (dname && entry->set.type == NP_TYPE_CNAME && np_name_below(entry->set.owner, dname->owner))
        return judge_redirection(judged, dname);

    /* Signatures are not themselves signed. */
    if (entry->kind != NP_ENTRY_DATA || entry->set.type == NP_TYPE_RRSIG)
        return np_verdict_of(NP_INSECURE);
    return judge_data(judged, &entry->set);
}

bool np_validate(struct np_validator *validator, const struct np_validation *validation,
                 struct np_entry *entry)
{
    const uint8_t *subject = np_home_name(entry->set.owner, entry->set.type);
    struct np_case judged = {validator, validation, entry, np_trust_point_of(validator, subject),
                             subject};
    const struct np_verdict verdict = judge(&judged);

    if (verdict.security == NP_UNCHECKED)
        return false;
    entry->security = verdict.security;
    if (verdict.fault.reason)
        entry->fault = verdict.fault;
    return true;
}
