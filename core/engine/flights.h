/*
 * The questions being resolved right now, and who waits for each. It merges identical lookups from
 * all threads, and refuses a wait that would close a circle. Private to this floor.
 *
 * Threading: any thread; one mutex guards the table and the private members below.
 */
#pragma once

#include "core/loop/loop.h"
#include "core/resolve/question.h"
#include "core/resolve/trace.h"

enum {
    NP_FLIGHTS_MAX = 16384
};

struct np_flights;

/* Embedded in the job that resolves it. Flights merge if `question` and `epoch` are equal. */
struct np_flight {
    struct np_question question;
    uint32_t epoch;
    _Atomic uint32_t references; /* one is added for each waiter that is told of the landing */

    /* Private. */
    struct np_flight *next;
    uint64_t hash;
    struct np_list waiters;
    struct np_flight *awaits;
    np_ms started;
};

/* Embedded in a lookup. Set the first five members. */
struct np_waiter {
    struct np_loop *loop;
    struct np_post post;     /* sent to `loop` when the flight lands */
    struct np_flight *held;  /* the flight that this wait holds up, or NULL */
    struct np_tracer tracer; /* for a job that it starts */
    np_ms wanted_by;         /* likewise */

    struct np_flight *flight; /* what it waits for: set by boarding, cleared by leaving */
    np_ms since;              /* when that flight started */
    struct np_list node;
};

enum np_boarding {
    NP_BOARDED_NEW,      /* the offered flight is now in the table, and the caller must fly it */
    NP_BOARDED_EXISTING, /* the offered flight was not needed */
    NP_BOARDING_CYCLE,
    NP_BOARDING_FULL,
};

/* NULL on failure. */
struct np_flights *np_flights_new(void);
void np_flights_free(struct np_flights *flights);

size_t np_flights_count(struct np_flights *flights);

/* Seats `waiter`, which may be NULL, on the flight equal to `offered`, or on `offered` itself. */
enum np_boarding np_flights_board(struct np_flights *flights, struct np_flight *offered,
                                  struct np_waiter *waiter, np_ms now);

/* False if it is too late: the flight has landed, and the waiter's post is on its way. */
bool np_flights_leave(struct np_flights *flights, struct np_waiter *waiter);

/* True if nobody waits for the flight, and others may soon need its room. */
bool np_flights_can_spare(struct np_flights *flights, const struct np_flight *flight);

/* Takes the flight out of the table and tells every waiter. */
void np_flights_land(struct np_flights *flights, struct np_flight *flight);
