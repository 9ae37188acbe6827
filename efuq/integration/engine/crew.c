#define _POSIX_C_SOURCE 200809L
#include "crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

/* Rounds follow each other within microseconds, which is less than it takes to wake a thread. */
#define YIELDS_BEFORE_SLEEP 2000

typedef struct {
    Crew *crew;
    size_t number;
    pthread_t thread;
} Member;

struct Crew {
    Job job;
    void *context;
    atomic_long unclaimed, unfinished; /* jobs of the present round */
    atomic_int dismissed;
    size_t size;
    Member members[];
};

static void wait_a_little(int *waits) {
    if (++*waits < YIELDS_BEFORE_SLEEP)
        sched_yield();
    else
        nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
}

/* A round cannot end while a claimed job is open, so `job` and `context` are still its own. */
static int take_job(Crew *crew, size_t worker) {
    long left = atomic_load(&crew->unclaimed);
    while (left > 0)
        if (atomic_compare_exchange_weak(&crew->unclaimed, &left, left - 1)) {
            crew->job(crew->context, worker, (size_t)left - 1);
            atomic_fetch_sub(&crew->unfinished, 1);
            return 1;
        }
    return 0;
}

static void *serve(void *argument) {
    Member *member = argument;
    int waits = 0;
    while (!atomic_load(&member->crew->dismissed))
        if (take_job(member->crew, member->number))
            waits = 0;
        else
            wait_a_little(&waits);
    return NULL;
}

Crew *crew_gather(size_t workers) {
    Crew *crew = workers > 1 ? calloc(1, sizeof(Crew) + (workers - 1) * sizeof(Member)) : NULL;
    while (crew && crew->size < workers - 1) {
        Member *member = &crew->members[crew->size];
        *member = (Member){.crew = crew, .number = crew->size + 1};
        if (pthread_create(&member->thread, NULL, serve, member)) break;
        crew->size++;
    }
    return crew;
}

void crew_dismiss(Crew *crew) {
    if (!crew) return;
    atomic_store(&crew->dismissed, 1);
    for (size_t i = 0; i < crew->size; i++) pthread_join(crew->members[i].thread, NULL);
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
    atomic_store(&crew->unclaimed, (long)count);
    while (take_job(crew, 0)) continue;
    for (int waits = 0; atomic_load(&crew->unfinished);) wait_a_little(&waits);
}
