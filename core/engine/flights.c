#include "core/engine/flights.h"

#include <pthread.h>
#include <stdlib.h>

#include "core/base/hash.h"
#include "core/base/random.h"

enum {
    BUCKETS = NP_FLIGHTS_MAX / 2,
    CROWDED = NP_FLIGHTS_MAX / 4,
};

struct np_flights {
    pthread_mutex_t mutex;
    struct np_hash_key key;
    size_t count;
    struct np_flight *buckets[BUCKETS];
};

struct np_flights *np_flights_new(void)
{
    struct np_flights *flights = calloc(1, sizeof *flights);

    if (!flights || !np_random_fill(&flights->key, sizeof flights->key)) {
        free(flights);
        return NULL;
    }
    pthread_mutex_init(&flights->mutex, NULL);
    return flights;
}

void np_flights_free(struct np_flights *flights)
{
    if (flights)
        pthread_mutex_destroy(&flights->mutex);
    free(flights);
}

size_t np_flights_count(struct np_flights *flights)
{
    pthread_mutex_lock(&flights->mutex);
    const size_t count = flights->count;
    pthread_mutex_unlock(&flights->mutex);
    return count;
}

static uint64_t hash_of(const struct np_flights *flights, const struct np_question *question)
{
    uint8_t lower[NP_NAME_MAX];

    return np_hash(&flights->key, lower, np_name_lower(lower, question->name)) + question->type;
}

static bool are_equal(const struct np_flight *a, const struct np_flight *b)
{
    return a->hash == b->hash && a->epoch == b->epoch && a->question.type == b->question.type &&
           a->question.flags == b->question.flags &&
           np_name_equal(a->question.name, b->question.name);
}

/* The link to the equal flight, or the empty one at the end of its bucket. */
static struct np_flight **find(struct np_flights *flights, const struct np_flight *flight)
{
    struct np_flight **link = &flights->buckets[flight->hash % BUCKETS];

    while (*link && !are_equal(*link, flight))
        link = &(*link)->next;
    return link;
}

/* A flight waits for one other at most, so what it depends on is a simple chain. */
static bool depends_on(const struct np_flight *flight, const struct np_flight *other)
{
    while (flight && flight != other)
        flight = flight->awaits;
    return flight;
}

static void seat(struct np_flight *flight, struct np_waiter *waiter)
{
    np_list_append(&flight->waiters, &waiter->node);
    waiter->flight = flight;
    waiter->since = flight->started;
    if (waiter->held)
        waiter->held->awaits = flight;
}

static void unseat(struct np_waiter *waiter)
{
    np_list_remove(&waiter->node);
    if (waiter->held)
        waiter->held->awaits = NULL;
}

static enum np_boarding board(struct np_flights *flights, struct np_flight *offered,
                              struct np_waiter *waiter)
{
    struct np_flight **link = find(flights, offered);

    if (*link && waiter && depends_on(*link, waiter->held))
        return NP_BOARDING_CYCLE;
    if (!*link) {
        if (flights->count == NP_FLIGHTS_MAX)
            return NP_BOARDING_FULL;
        *link = offered;
        flights->count++;
    }
    if (waiter)
        seat(*link, waiter);
    return *link == offered ? NP_BOARDED_NEW : NP_BOARDED_EXISTING;
}

enum np_boarding np_flights_board(struct np_flights *flights, struct np_flight *offered,
                                  struct np_waiter *waiter, np_ms now)
{
    offered->hash = hash_of(flights, &offered->question);
    offered->started = now;
    offered->next = NULL;
    offered->awaits = NULL;
    np_list_init(&offered->waiters);

    pthread_mutex_lock(&flights->mutex);
    const enum np_boarding boarding = board(flights, offered, waiter);
    pthread_mutex_unlock(&flights->mutex);
    return boarding;
}

bool np_flights_leave(struct np_flights *flights, struct np_waiter *waiter)
{
    pthread_mutex_lock(&flights->mutex);
    const bool seated = !np_list_empty(&waiter->node);
    if (seated) {
        unseat(waiter);
        waiter->flight = NULL;
    }
    pthread_mutex_unlock(&flights->mutex);
    return seated;
}

bool np_flights_can_spare(struct np_flights *flights, const struct np_flight *flight)
{
    pthread_mutex_lock(&flights->mutex);
    const bool spare = flights->count > CROWDED && np_list_empty(&flight->waiters);
    pthread_mutex_unlock(&flights->mutex);
    return spare;
}

void np_flights_land(struct np_flights *flights, struct np_flight *flight)
{
    pthread_mutex_lock(&flights->mutex);
    *find(flights, flight) = flight->next;
    flights->count--;
    NP_LIST_EACH (node, &flight->waiters) {
        struct np_waiter *waiter = NP_CONTAINER(node, struct np_waiter, node);

        unseat(waiter);
        flight->references++;
        np_loop_post(waiter->loop, &waiter->post);
    }
    pthread_mutex_unlock(&flights->mutex);
}
