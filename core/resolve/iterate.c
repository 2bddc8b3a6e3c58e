/* Iteration (RFC 1034 section 5.3.3) with minimised names (RFC 9156). */
#include "core/resolve/step.h"

enum {
    SERVER_LOOKUPS_MAX = 16, /* for one zone cut: made-up server names buy little */
    REVEALS_MAX = 10,        /* RFC 9156 section 2.3 */
    SINGLE_REVEALS = 4,
    ADDRESS_PATIENCE = 1500, /* for one server's address, while there are others to try */
    TRIES_BEFORE_OVERDUE = 3,
};

static const uint8_t *home_of(const struct np_task *task)
{
    return np_home_name(task->question.name, task->question.type);
}

static bool wants_glue(const struct np_task *task)
{
    return task->question.flags & NP_ASK_GLUE;
}

static struct np_recruiting recruiting_for(struct np_step *step)
{
    return (struct np_recruiting){step->resolver, &step->task->roster, &step->task->arena,
                                  step->scratch, step->event->now};
}

/* Picks the next name to ask about, given that no cut lies between the zone and `known`. */
static void reveal(struct np_task *task, const uint8_t *known)
{
    const size_t shown = np_name_labels(known);
    const size_t hidden = np_name_labels(task->question.name) - shown;

    task->asking = task->question.name;
    if (!task->minimising || hidden <= 1 || task->reveals + 1 >= REVEALS_MAX)
        return;

    const size_t steps_left = (size_t)(REVEALS_MAX - task->reveals);
    const size_t more = task->reveals < SINGLE_REVEALS ? 1 : NP_MAX(hidden / steps_left, 1);
    const uint8_t *name = np_name_suffix(task->question.name, shown + more);

    /* Labels such as _tcp mark no boundary of privacy. */
    if (name[1] != '_') {
        task->asking = name;
        task->reveals++;
    }
}

static enum np_next ask_anew(struct np_step *step, const uint8_t *known)
{
    reveal(step->task, known);
    np_roster_renew(&step->task->roster);
    step->action.moved_on = true;
    return NP_NEXT_ASK;
}

bool np_iterate_reveal_all(struct np_step *step)
{
    struct np_task *task = step->task;

    if (task->asking == task->question.name)
        return false;
    task->minimising = false;
    ask_anew(step, task->zone);
    return true;
}

/* `zone` is a name that the question lies within. */
static void enter_zone(struct np_task *task, const uint8_t *zone)
{
    task->zone = np_name_suffix(task->question.name, np_name_labels(zone));
    task->roster.count = 0;
    task->delegation.count = 0;
    task->server_lookups = 0;
    task->stalled = false;
    task->sought_parent = false;
    task->minimising = task->resolver->config->qname_minimisation && !wants_glue(task);
    if (task->setback.security != NP_BOGUS)
        task->setback.fault.reason = NULL;
}

static enum np_next enter_cut(struct np_step *step, const struct np_entry *cut,
                              const uint8_t *known)
{
    const struct np_recruiting recruiting = recruiting_for(step);

    enter_zone(step->task, cut->set.owner);
    if (!np_delegation_open(&step->task->delegation, cut, &recruiting))
        return np_step_out_of_memory(step);
    return ask_anew(step, known ? known : step->task->zone);
}

static bool is_priming(const struct np_task *task)
{
    return np_name_is_root(task->question.name) && task->question.type == NP_TYPE_NS;
}

/* RFC 8109: the hints serve to ask the root who it is, and stand in if it will not say. */
static enum np_next enter_root(struct np_step *step, const uint8_t *known)
{
    struct np_task *task = step->task;

    if (is_priming(task) || task->awaits == NP_AWAITS_PRIMING)
        return enter_cut(step, &step->resolver->root_hints, known);
    task->zone = NP_ROOT;
    task->awaits = NP_AWAITS_PRIMING;
    return np_step_lookup(step, (struct np_question){NP_ROOT, NP_TYPE_NS, NP_ASK_UNCHECKED});
}

/*
 * Searches the cache upwards, stopping short of `top`. An entry with no servers marks a name that a
 * minimised query showed to be no cut; the deepest of those is left in `known`.
 */
static bool find_cut(struct np_step *step, const uint8_t *from, const uint8_t *top,
                     struct np_entry *cut, const uint8_t **known)
{
    top = np_name_suffix(from, np_name_labels(top));
    for (const uint8_t *name = from; name != top; name = np_name_parent(name)) {
        if (!np_cache_get_delegation(step->resolver->cache, name, step->event->now, step->scratch,
                                     cut))
            continue;
        if (cut->set.records.size > 0)
            return true;
        if (!*known)
            *known = name;
    }
    return false;
}

static enum np_next start_from(struct np_step *step, const uint8_t *from)
{
    struct np_task *task = step->task;
    const struct np_question *question = &task->question;
    const struct np_resolver *resolver = step->resolver;
    const uint8_t *known = NULL;
    struct np_entry local;
    struct np_entry cut;

    const bool delegated_here = resolver->zones &&
                                np_zones_delegation(resolver->zones, question->name, question->type,
                                                    step->scratch, &local) &&
                                local.kind == NP_ENTRY_DELEGATION &&
                                np_name_below(local.set.owner, task->route->zone);
    const uint8_t *top = delegated_here ? local.set.owner : task->route->zone;

    if (find_cut(step, from, top, &cut, &known)) {
        np_trace_entry(task->tracer, NP_NOTE_CACHE, &cut);
        return enter_cut(step, &cut, known);
    }
    if (delegated_here)
        return enter_cut(step, &local, known);
    if (task->route->kind == NP_ROUTE_STUB) {
        enter_zone(task, top);
        np_step_enlist(step, task->route->upstreams, 0);
        return ask_anew(step, known ? known : task->zone);
    }
    if (np_cache_get_delegation(resolver->cache, NP_ROOT, step->event->now, step->scratch, &cut))
        return enter_cut(step, &cut, known);
    return enter_root(step, known);
}

/* Ends a task that wants glue with what `cut`, which may be NULL, has of it. */
static enum np_next give_glue(struct np_step *step, const struct np_entry *cut)
{
    const struct np_question *question = &step->task->question;
    const struct np_rrset *glue =
        cut ? np_rrsets_find(cut->extra, question->name, question->type) : NULL;
    struct np_entry entry = {.set = {.owner = question->name, .type = question->type},
                             .kind = NP_ENTRY_NODATA};

    if (glue)
        entry = (struct np_entry){.set = *glue, .kind = NP_ENTRY_DATA};
    return np_step_adopt(step, &entry, 1);
}

/* Looks in every cut above the name. A parent is asked only for glue that its referral lacked. */
static enum np_next seek_glue(struct np_step *step)
{
    const struct np_task *task = step->task;
    const uint8_t *from = task->question.name;
    const uint8_t *known = NULL;
    struct np_entry cut;

    while (find_cut(step, from, task->route->zone, &cut, &known)) {
        if (np_rrsets_find(cut.extra, task->question.name, task->question.type))
            return give_glue(step, &cut);
        from = np_name_suffix(from, np_name_labels(cut.set.owner) - 1);
        if (np_delegation_lacks_glue(&cut))
            return start_from(step, from);
    }
    return give_glue(step, NULL);
}

bool np_iterate_overtaken(struct np_step *step)
{
    const struct np_task *task = step->task;
    const uint8_t *known = NULL;
    struct np_entry cut;

    /* These two may be asking above a known cut on purpose. */
    if (wants_glue(task) || task->question.type == NP_TYPE_DS)
        return false;
    return find_cut(step, task->question.name, task->zone, &cut, &known);
}

enum np_next np_iterate_start(struct np_step *step)
{
    return wants_glue(step->task) ? seek_glue(step) : start_from(step, home_of(step->task));
}

/*
 * A name inside the zone would go to the servers that have all just failed. That is worth a try
 * for a client's question; if sub-lookups tried too, each would start all the others.
 */
static bool is_futile(const struct np_task *task, const struct np_question *question)
{
    return task->is_subtask && !(question->flags & NP_ASK_GLUE) &&
           np_name_within(question->name, task->zone);
}

static enum np_desperation desperation_of(const struct np_task *task,
                                          const struct np_choice *choice)
{
    if (!choice->candidate)
        return wants_glue(task) ? NP_WANT_ANY : NP_WANT_GLUE;
    if (choice->candidate->tries >= TRIES_BEFORE_OVERDUE)
        return NP_WANT_OVERDUE;
    return choice->candidate->tries == 0 && !choice->health.down ? NP_WANT_UNKNOWN : NP_WANT_PARENT;
}

/* One name in a silent zone must not use up the time in which another server would answer. */
static void hurry(struct np_step *step)
{
    struct np_task *task = step->task;
    const struct np_server_name *server = task->wanted_server;

    task->server_wanted_by = 0;
    if (task->delegation.count == 1 || server->overdue || server->has_address ||
        step->action.question.flags & NP_ASK_GLUE)
        return;
    task->server_wanted_by = NP_MIN(step->event->now + ADDRESS_PATIENCE, task->deadline);
    step->action.wanted_by = task->server_wanted_by;
}

bool np_iterate_recruit(struct np_step *step, const struct np_choice *choice)
{
    struct np_task *task = step->task;
    struct np_question question;

    if (task->server_lookups >= SERVER_LOOKUPS_MAX || (task->stalled && choice->candidate))
        return false;
    do
        task->wanted_server = np_delegation_next(&task->delegation, step->resolver->config,
                                                 desperation_of(task, choice), &question);
    while (task->wanted_server && !choice->candidate && is_futile(task, &question));
    if (!task->wanted_server)
        return false;
    task->server_lookups++;
    task->awaits = NP_AWAITS_ADDRESS;
    if (np_step_lookup(step, question) != NP_NEXT_ACT)
        return false;
    hurry(step);
    return true;
}

bool np_iterate_put_off(struct np_step *step)
{
    struct np_task *task = step->task;

    if (step->event->outcome->kind != NP_ENTRY_FAILURE || task->server_wanted_by == 0 ||
        step->event->now < task->server_wanted_by)
        return false;
    np_delegation_put_off(task->wanted_server);
    task->stalled = true;
    return true;
}

enum np_next np_iterate_answered(struct np_step *step)
{
    struct np_task *task = step->task;
    const struct np_entry *outcome = step->event->outcome;
    const struct np_recruiting recruiting = recruiting_for(step);

    if (task->awaits == NP_AWAITS_PRIMING)
        return NP_NEXT_ROUTE;
    if (outcome->kind == NP_ENTRY_DATA)
        np_delegation_add_addresses(task->wanted_server, &outcome->set, &recruiting);
    else if (!task->setback.fault.reason)
        np_step_setback(
            step, NP_EDE_NO_REACHABLE_AUTHORITY, "no address for %s, a server for %s%s%s",
            np_name_text(task->wanted_server->name).text, np_name_text(task->zone).text,
            outcome->fault.reason ? ": " : "", outcome->fault.reason ? outcome->fault.reason : "");
    return NP_NEXT_ASK;
}

/* Notes whom the zone itself names as its servers. For the root, this is priming. */
static void learn_own_servers(struct np_step *step, const struct np_scrubber *scrubber)
{
    const struct np_task *task = step->task;
    struct np_entry own;
    struct np_entry cut;

    if (np_scrub_own_servers(scrubber, &own) != NP_FOUND)
        return;
    if (is_priming(task) && task->route->kind == NP_ROUTE_RECURSE) {
        cut = step->resolver->root_hints;
        cut.set.ttl = own.set.ttl;
        np_delegation_merge(&cut, &own, step->scratch);
        np_step_store(step, &cut);
    } else if (np_cache_get_delegation(step->resolver->cache, task->zone, step->event->now,
                                       step->scratch, &cut) &&
               cut.set.records.size > 0 && np_delegation_merge(&cut, &own, step->scratch)) {
        cut.set.ttl--; /* what was left has been rounded up */
        np_step_store(step, &cut);
    }
}

static enum np_next follow_referral(struct np_step *step, const struct np_scrubber *scrubber,
                                    const struct np_entry *cut)
{
    struct np_entry ds;

    np_trace_entry(step->task->tracer, NP_NOTE_REFERRAL, cut);
    np_step_store(step, cut);
    if (step->task->route->validates &&
        np_scrub_referral_ds(scrubber, cut->set.owner, &ds) == NP_FOUND)
        np_step_store(step, &ds);
    return enter_cut(step, cut, NULL);
}

/* A minimised query met no cut. */
static enum np_next go_deeper(struct np_step *step, const struct np_entry *entry)
{
    const struct np_entry no_cut = {
        .set = {.owner = step->task->asking, .type = NP_TYPE_NS, .ttl = entry->set.ttl},
        .kind = NP_ENTRY_DELEGATION,
    };

    /* Many servers say NXDOMAIN for a name that only has children, so ask for the real one. */
    if (entry->kind == NP_ENTRY_NXDOMAIN || np_rrsets_find(entry->extra, NULL, NP_TYPE_DNAME)) {
        np_iterate_reveal_all(step);
        return NP_NEXT_ASK;
    }
    np_step_store(step, &no_cut);
    return ask_anew(step, step->task->asking);
}

static enum np_next reject_lame(struct np_step *step)
{
    const struct np_address *server = &step->event->attempt.server;

    np_health_lame(step->resolver->health, server, step->task->zone, step->event->now);
    np_step_setback(step, NP_EDE_NO_REACHABLE_AUTHORITY, "%s is not a server for %s",
                    np_address_text(server).text, np_name_text(step->task->zone).text);
    return NP_NEXT_REJECT;
}

/* With no authority and no record to show, it is no denial: the server does not have the zone. */
static bool is_blank(const struct np_message *reply)
{
    return reply->rcode == NP_RCODE_NOERROR && !(reply->head.flags & NP_FLAG_AA) &&
           reply->sections[NP_ANSWER].count == 0 && reply->sections[NP_AUTHORITY].count == 0;
}

/* Some servers that do not have the zone claim authority even as they point back up. */
static bool refers_upwards(const struct np_message *reply, const uint8_t *zone)
{
    const struct np_rrsets authority = reply->sections[NP_AUTHORITY];
    const struct np_rrset *servers = np_rrsets_find(authority, NULL, NP_TYPE_NS);

    return reply->rcode == NP_RCODE_NOERROR && servers && np_name_below(zone, servers->owner) &&
           !np_rrsets_find(authority, NULL, NP_TYPE_SOA);
}

static enum np_finding read_reply(const struct np_task *task, const struct np_scrubber *scrubber,
                                  struct np_entry *entry)
{
    const uint16_t type = scrubber->reply->head.type;
    enum np_finding finding = np_scrub_data(scrubber, task->asking, type, entry);

    if (finding != NP_FOUND_NOTHING || scrubber->reply->rcode == NP_RCODE_YXDOMAIN)
        return finding;
    finding = np_scrub_referral(scrubber, task->asking, entry);
    if (finding == NP_FOUND_NOTHING && !refers_upwards(scrubber->reply, task->zone) &&
        (task->asking != task->question.name || !is_blank(scrubber->reply)))
        return np_scrub_denial(scrubber, task->asking, type, entry);

    /* A parent that knows nothing of DNSSEC refers even the DS question to the child. */
    if (finding == NP_FOUND && !np_name_within(home_of(task), entry->set.owner))
        *entry = (struct np_entry){.set = {.owner = task->asking, .type = type},
                                   .kind = NP_ENTRY_NODATA,
                                   .rank = NP_RANK_ANSWER};
    return finding;
}

/* A server of the grandparent and the child denies a DS in the child's name (RFC 4035 3.1.4.1). */
static bool skips_the_parent(const struct np_task *task, const struct np_entry *entry)
{
    return entry->set.type == NP_TYPE_DS && np_name_below(home_of(task), task->zone) &&
           np_rrsets_find(entry->extra, task->question.name, NP_TYPE_SOA);
}

static enum np_next seek_parent(struct np_step *step)
{
    step->task->sought_parent = true;
    step->task->minimising = true;
    return ask_anew(step, step->task->zone);
}

enum np_next np_iterate_reply(struct np_step *step, const struct np_message *reply)
{
    struct np_task *task = step->task;
    const struct np_scrubber scrubber = {reply, task->zone, step->resolver->config, step->scratch};
    struct np_entry entry;
    const enum np_finding finding = read_reply(task, &scrubber, &entry);

    if (finding == NP_FOUND_NO_MEMORY)
        return np_step_out_of_memory(step);
    if (finding == NP_FOUND_NOTHING)
        return reject_lame(step);
    if (entry.kind == NP_ENTRY_DELEGATION)
        return wants_glue(task) ? give_glue(step, &entry)
                                : follow_referral(step, &scrubber, &entry);
    if (task->asking != task->question.name)
        return go_deeper(step, &entry);
    if (!task->sought_parent && skips_the_parent(task, &entry))
        return seek_parent(step);
    if (entry.kind == NP_ENTRY_DATA)
        learn_own_servers(step, &scrubber);
    return np_step_adopt(step, &entry, 1);
}
