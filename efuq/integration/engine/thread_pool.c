#define _POSIX_C_SOURCE 200809L
#include "thread_pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

/* Rounds follow each other within microseconds, which is less than it takes to wake a thread. */
#define YIELDS_BEFORE_SLEEP 2000

/* Each has the same share of the jobs in every round, so its cells stay in its own caches. */
typedef struct {
    ThreadPool *pool;
    size_t number;
    pthread_t handle;
    int started;
    size_t end;            /* of its share */
    atomic_long unclaimed; /* in its share */
    char apart[64];        /* from the next one's cache line */
} Thread;

struct ThreadPool {
    Job job;
    void *context;
    size_t size;
    atomic_long unfinished; /* jobs of the present round */
    atomic_int stopped;
    Thread threads[]; /* the caller is the first */
};

static void wait_a_little(int *waits) {
    if (++*waits < YIELDS_BEFORE_SLEEP)
        sched_yield();
    else
        nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
}

/* A round cannot end while a claimed job is open, so the share and the job are still its own. */
static int take_from(Thread *owner, size_t worker) {
    ThreadPool *pool = owner->pool;
    long left = atomic_load(&owner->unclaimed);
    while (left > 0)
        if (atomic_compare_exchange_weak(&owner->unclaimed, &left, left - 1)) {
            pool->job(pool->context, worker, owner->end - (size_t)left);
            atomic_fetch_sub(&pool->unfinished, 1);
            return 1;
        }
    return 0;
}

/* Its own share, and then what is left of the others'. Returns whether there was any. */
static int take_jobs(ThreadPool *pool, size_t worker) {
    int busy = 0;
    for (size_t i = 0; i < pool->size; i++)
        while (take_from(&pool->threads[(worker + i) % pool->size], worker)) busy = 1;
    return busy;
}

static void *serve(void *argument) {
    Thread *own = argument;
    int waits = 0;
    while (!atomic_load(&own->pool->stopped))
        if (take_jobs(own->pool, own->number))
            waits = 0;
        else
            wait_a_little(&waits);
    return NULL;
}

ThreadPool *pool_start(size_t workers) {
    ThreadPool *pool =
        workers > 1 ? calloc(1, sizeof(ThreadPool) + workers * sizeof(Thread)) : NULL;
    if (!pool) return NULL;
    pool->size = workers;
    for (size_t i = 0; i < workers; i++) pool->threads[i] = (Thread){.pool = pool, .number = i};
    /* If a thread cannot be had, the others take its share. */
    for (Thread *each = pool->threads + 1; each < pool->threads + workers; each++)
        each->started = !pthread_create(&each->handle, NULL, serve, each);
    return pool;
}

void pool_stop(ThreadPool *pool) {
    if (!pool) return;
    atomic_store(&pool->stopped, 1);
    for (size_t i = 0; i < pool->size; i++)
        if (pool->threads[i].started) pthread_join(pool->threads[i].handle, NULL);
    free(pool);
}

void pool_run(ThreadPool *pool, Job job, void *context, size_t count) {
    if (!pool) {
        for (size_t i = 0; i < count; i++) job(context, 0, i);
        return;
    }
    pool->job = job;
    pool->context = context;
    atomic_store(&pool->unfinished, (long)count);
    for (size_t i = 0; i < pool->size; i++) {
        Thread *own = &pool->threads[i];
        own->end = count * (i + 1) / pool->size;
        atomic_store(&own->unclaimed, (long)(own->end - count * i / pool->size));
    }
    take_jobs(pool, 0);
    for (int waits = 0; atomic_load(&pool->unfinished);) wait_a_little(&waits);
}
