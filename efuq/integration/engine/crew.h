/* Threads that share out numbered jobs. They exist only between `crew_gather` and `crew_dismiss`,
   so a process that forks between runs has none. */
#ifndef EFUQ_CREW_H
#define EFUQ_CREW_H

#include <stddef.h>

typedef void (*Job)(void *context, size_t worker, size_t job);
typedef struct Crew Crew;

/* Null for one worker, or without memory; the caller then works alone. */
Crew *crew_gather(size_t workers);
void crew_dismiss(Crew *crew);
/* Do jobs 0 to count - 1. Each worker takes its share, then helps. The caller is worker 0. */
void crew_run(Crew *crew, Job job, void *context, size_t count);

#endif
