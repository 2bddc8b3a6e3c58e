/* The checks that send queries: to each upstream directly, and through the daemon. */
#include <poll.h>

#include "compat/lib/namepool.h"
#include "core/base/random.h"
#include "daemon/cli/doctor/checks.h"
#include "daemon/cli/settings.h"

enum {
    PROBES_MAX = 16,
    PROBE_PATIENCE = 3 * NP_SECOND,
    LOOP_PATIENCE = 10 * NP_SECOND,
    LOOP_POLL = 200,
};

struct probe {
    const char *upstream;
    struct np_name_text name;
    np_ms sent;
    struct namepool *resolver; /* NULL if it was not sent; `error` says why */
    struct np_error error;
    const struct namepool_result *result;
};

/* A name that no cache can hold. */
static struct np_name_text fresh_name(const char *zone)
{
    struct np_name_text name;
    uint64_t number;

    if (!np_random_fill(&number, sizeof number))
        number = np_clock_now();
    snprintf(name.text, sizeof name.text, "probe-%016llx.%.900s", (unsigned long long)number,
             strcmp(zone, ".") == 0 ? "example.com." : zone);
    return name;
}

static bool is_answer(const struct namepool_result *result)
{
    return result->status == NAMEPOOL_OK || result->status == NAMEPOOL_NO_DATA ||
           result->status == NAMEPOOL_NO_NAME;
}

static void on_probe_result(void *context, const struct namepool_result *result)
{
    ((struct probe *)context)->result = result;
}

static bool launch(struct probe *probe, struct namepool *resolver, unsigned patience)
{
    const enum namepool_status status = namepool_query_async(
        resolver, probe->name.text, NAMEPOOL_TYPE_A, 0, patience, on_probe_result, probe, NULL);

    probe->sent = np_clock_now();
    np_fail(&probe->error, NP_ERR_SYSTEM, "%s", namepool_status_text(status));
    return status == NAMEPOOL_OK;
}

static void await_result(const struct probe *probe)
{
    while (!probe->result) {
        poll(&(struct pollfd){.fd = namepool_fd(probe->resolver), .events = POLLIN}, 1, -1);
        namepool_dispatch(probe->resolver);
    }
}

static void send_probe(struct probe *probe, const json_t *status, const json_t *route)
{
    struct np_setting_list settings = {0};

    probe->name = fresh_name(np_text_at(route, "zone"));
    probe->error = (struct np_error){"only root and the daemon's user may see its URL"};
    if (strstr(probe->upstream, "/...#"))
        return;
    np_fail_memory(&probe->error);
    np_setting_add(&settings, "%s-zone=%s %s", np_text_at(route, "kind"), np_text_at(route, "zone"),
                   probe->upstream);
    np_setting_add(&settings, "workers=1");
    if (*np_text_at(status, "tls_ca_file"))
        np_setting_add(&settings, "tls-ca-file=%s", np_text_at(status, "tls_ca_file"));
    np_settings_for_asking_directly(&settings);
    if (!settings.failed)
        probe->resolver =
            namepool_embed(settings.items, probe->error.text, sizeof probe->error.text);
    np_arena_release(&settings.arena);

    if (probe->resolver && !launch(probe, probe->resolver, PROBE_PATIENCE)) {
        namepool_close(probe->resolver);
        probe->resolver = NULL;
    }
}

/* Zero if the daemon will not say. */
static double ask_for_number(enum np_operation operation, const char *argument, const char *path)
{
    const struct np_response response = np_ask(operation, (const char *[]){argument, NULL});
    const double number = np_number_at(response.document, path);

    json_decref(response.document);
    return number;
}

/*
 * Only the upstream was told the name, so if the daemon has it cached, the upstream passed it on.
 * A lookup that is caught in a loop leaves its entry only when it gives up.
 */
static bool came_back(const struct probe *probe)
{
    while (!is_answer(probe->result) && np_clock_now() < probe->sent + LOOP_PATIENCE &&
           ask_for_number(NP_OP_STATS, NULL, "resolutions.in_flight") > 0)
        poll(NULL, 0, LOOP_POLL);
    return ask_for_number(NP_OP_CACHE, probe->name.text, "matched") > 0;
}

static void judge_probe(struct np_examination *examination, struct probe *probe)
{
    if (!probe->resolver) {
        np_report(examination, NP_NOTE, NULL, "%s was not tried: %s", probe->upstream,
                  probe->error.text);
        return;
    }
    await_result(probe);
    if (came_back(probe))
        np_report(examination, NP_PROBLEM,
                  "Give one of the two another upstream; namepool upstream set does it at once.",
                  "%s sends queries back to the daemon: a forwarding loop", probe->upstream);
    else if (is_answer(probe->result))
        np_report(examination, NP_FINE, NULL, "%s answers", probe->upstream);
    else
        np_report(examination, NP_WARNING,
                  "Check the address, the route and the firewall, and that it does not forward to "
                  "this host. namepool upstream set replaces it.",
                  "%s gives no answer: %s", probe->upstream, probe->result->reason);
    namepool_result_free(probe->result);
    namepool_close(probe->resolver);
}

void np_check_upstreams(struct np_examination *examination)
{
    struct probe probes[PROBES_MAX] = {0};
    size_t count = 0;

    NP_EACH_ITEM (route, np_at(examination->status, "routing.routes")) {
        NP_EACH_ITEM (upstream, np_at(route, "upstreams")) {
            if (count++ >= PROBES_MAX)
                continue;
            probes[count - 1].upstream = np_text_at(upstream, "upstream");
            send_probe(&probes[count - 1], examination->status, route);
        }
    }
    for (size_t i = 0; i < NP_MIN(count, PROBES_MAX); i++)
        judge_probe(examination, &probes[i]);
    if (count > PROBES_MAX)
        np_report(examination, NP_NOTE, "namepool upstream shows how they fare.",
                  "%zu more were not tried", count - PROBES_MAX);
}

/* NULL if the daemon cannot be asked, which has been reported already. */
static struct namepool *connect_to_daemon(void)
{
    return np_daemon_is_trusted() ? namepool_connect(NULL, NULL, 0) : NULL;
}

static void judge_lookup(struct np_examination *examination, const struct probe *probe,
                         bool is_default)
{
    const struct namepool_result *result = probe->result;
    const char *zone = strchr(probe->name.text, '.') + 1;

    if (is_answer(result))
        np_report(examination, NP_FINE, NULL, "the daemon resolves new names under %s", zone);
    else if (result->dnssec == NAMEPOOL_DNSSEC_BOGUS && !is_default)
        np_report(examination, NP_PROBLEM, "If the zone is private, name it in insecure-domain.",
                  "answers for %s fail validation: %s", zone, result->reason);
    else
        np_report(examination, NP_PROBLEM, "namepool trace shows where it goes wrong.",
                  "the daemon cannot resolve new names under %s: %s", zone, result->reason);
}

void np_check_lookup(struct np_examination *examination)
{
    const json_t *routes = np_at(examination->status, "routing.routes");
    struct namepool *resolver = connect_to_daemon();
    const size_t count = resolver ? NP_MIN(json_array_size(routes), PROBES_MAX) : 0;
    struct probe probes[PROBES_MAX] = {0};

    for (size_t i = 0; i < count; i++) {
        probes[i].name = fresh_name(np_text_at(json_array_get(routes, i), "zone"));
        if (launch(&probes[i], resolver, 0))
            probes[i].resolver = resolver;
    }
    for (size_t i = 0; i < count; i++) {
        if (!probes[i].resolver)
            continue;
        await_result(&probes[i]);
        judge_lookup(examination, &probes[i], i == 0);
        namepool_result_free(probes[i].result);
    }
    namepool_close(resolver);
}

static void judge_root_keys(struct np_examination *examination,
                            const struct namepool_result *result)
{
    const bool untimely = result->extended_error == NP_EDE_SIGNATURE_EXPIRED ||
                          result->extended_error == NP_EDE_SIGNATURE_NOT_YET_VALID;

    if (result->dnssec == NAMEPOOL_DNSSEC_SECURE)
        np_report(examination, NP_FINE, NULL, "the root's keys match a trust anchor");
    else if (untimely)
        np_report(examination, NP_PROBLEM, "Set the clock, then run namepool flush.",
                  "the root's signatures do not fit the clock: %s", result->reason);
    else if (result->dnssec == NAMEPOOL_DNSSEC_BOGUS)
        np_report(examination, NP_PROBLEM,
                  "Bring trust-anchor-file or namepool up to date. If an upstream strips "
                  "signatures, replace it or set dnssec = no.",
                  "the root's keys do not validate: %s", result->reason);
    else if (is_answer(result))
        np_report(examination, NP_WARNING, "Check trust-anchor-file and insecure-domain.",
                  "no trust anchor covers the root, so most names go unvalidated");
    else
        np_report(examination, NP_WARNING, "Try again once lookups work.",
                  "the root's keys could not be fetched: %s", result->reason);
}

void np_check_anchors(struct np_examination *examination)
{
    if (!json_is_true(np_at(np_default_route(examination), "validates"))) {
        np_report(examination, NP_NOTE, "To validate, set dnssec = yes.",
                  "DNSSEC validation is off, so no trust anchor is in use");
        return;
    }

    struct namepool *resolver = connect_to_daemon();
    if (resolver) {
        const struct namepool_result *result = namepool_query(resolver, ".", NP_TYPE_DNSKEY, 0, 0);

        judge_root_keys(examination, result);
        namepool_result_free(result);
    }
    namepool_close(resolver);

    NP_EACH_ITEM (anchor, np_at(examination->status, "anchors"))
        if (!np_text_is(anchor, "state", "trusted"))
            np_report(examination, NP_NOTE, NULL, "key %.0f of %s is %s (RFC 5011)",
                      np_number_at(anchor, "key_tag"), np_text_at(anchor, "zone"),
                      np_text_at(anchor, "state"));
}
