/* Threads that share out numbered jobs. They exist only between `pool_start` and `pool_stop`,
   so a process that forks between runs has none. */
#ifndef EFUQ_THREAD_POOL_H
#define EFUQ_THREAD_POOL_H

#include <stddef.h>

typedef void (*Job)(void *context, size_t worker, size_t job);
typedef struct ThreadPool ThreadPool;

/* Null for one worker, or without memory; the caller then works alone. */
ThreadPool *pool_start(size_t workers);
void pool_stop(ThreadPool *pool);
/* Do jobs 0 to count - 1. Each worker takes its share, then helps. The caller is worker 0. */
void pool_run(ThreadPool *pool, Job job, void *context, size_t count);

#endif
