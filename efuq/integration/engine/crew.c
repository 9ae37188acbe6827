#define _POSIX_C_SOURCE 200809L
#include "crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

/* Rounds follow each other within microseconds, which is less than it takes to wake a thread. */
#define YIELDS_BEFORE_SLEEP 2000

/* Each has the same share of the jobs in every round, so its cells stay in its own caches. */
typedef struct {
    Crew *crew;
    size_t number;
    pthread_t thread;
    int started;
    size_t end;            /* of its share */
    atomic_long unclaimed; /* in its share */
    char apart[64];        /* from the next one's cache line */
} Member;

struct Crew {
    Job job;
    void *context;
    size_t size;
    atomic_long unfinished; /* jobs of the present round */
    atomic_int dismissed;
    Member members[]; /* the caller is the first */
};

static void wait_a_little(int *waits) {
    if (++*waits < YIELDS_BEFORE_SLEEP)
        sched_yield();
    else
        nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
}

/* A round cannot end while a claimed job is open, so the share and the job are still its own. */
static int take_from(Member *owner, size_t worker) {
    Crew *crew = owner->crew;
    long left = atomic_load(&owner->unclaimed);
    while (left > 0)
        if (atomic_compare_exchange_weak(&owner->unclaimed, &left, left - 1)) {
            crew->job(crew->context, worker, owner->end - (size_t)left);
            atomic_fetch_sub(&crew->unfinished, 1);
            return 1;
        }
    return 0;
}

/* Its own share, and then what is left of the others'. Returns whether there was any. */
static int take_jobs(Crew *crew, size_t worker) {
    int busy = 0;
    for (size_t i = 0; i < crew->size; i++)
        while (take_from(&crew->members[(worker + i) % crew->size], worker)) busy = 1;
    return busy;
}

static void *serve(void *argument) {
    Member *member = argument;
    int waits = 0;
    while (!atomic_load(&member->crew->dismissed))
        if (take_jobs(member->crew, member->number))
            waits = 0;
        else
            wait_a_little(&waits);
    return NULL;
}

Crew *crew_gather(size_t workers) {
    Crew *crew = workers > 1 ? calloc(1, sizeof(Crew) + workers * sizeof(Member)) : NULL;
    if (!crew) return NULL;
    crew->size = workers;
    for (size_t i = 0; i < workers; i++) crew->members[i] = (Member){.crew = crew, .number = i};
    /* If a thread cannot be had, the others take its share. */
    for (Member *each = crew->members + 1; each < crew->members + workers; each++)
        each->started = !pthread_create(&each->thread, NULL, serve, each);
    return crew;
}

void crew_dismiss(Crew *crew) {
    if (!crew) return;
    atomic_store(&crew->dismissed, 1);
    for (size_t i = 0; i < crew->size; i++)
        if (crew->members[i].started) pthread_join(crew->members[i].thread, NULL);
    free(crew);
}

void crew_run(Crew *crew, Job job, void *context, size_t count) {
    if (!crew) {
        for (size_t i = 0; i < count; i++) job(context, 0, i);
        return;
    }
    crew->job = job;
    crew->context = context;
    atomic_store(&crew->unfinished, (long)count);
    for (size_t i = 0; i < crew->size; i++) {
        Member *member = &crew->members[i];
        member->end = count * (i + 1) / crew->size;
        atomic_store(&member->unclaimed, (long)(member->end - count * i / crew->size));
    }
    take_jobs(crew, 0);
    for (int waits = 0; atomic_load(&crew->unfinished);) wait_a_little(&waits);
}
