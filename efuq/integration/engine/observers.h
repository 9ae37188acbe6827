/* What a run records: states and moments at given times, snapshots, and crossings of a section. */
#ifndef EFUQ_OBSERVERS_H
#define EFUQ_OBSERVERS_H

#include "thread_pool.h"
#include "stepper.h"

/* All arrays are the owner's. `states` may be null. */
typedef struct {
    const double *times;
    size_t count, done;
    double *states;     /* [count][size], species-major */
    const size_t *rows; /* into species, shared variables, outputs */
    size_t row_count;
    double *mean, *std; /* [count][row_count] */
    size_t heaviest;    /* a cell of the largest weight */
    double *workspace;
} Outputs;

/* The length of the workspace. */
size_t outputs_workspace(const System *system, size_t rows, size_t workers);
/* Record y as the next output. */
void outputs_record(Outputs *outputs, System *system, ThreadPool *pool, const double *y);

/* All arrays are the owner's. `capacity` is even, and 0 if none are wanted. */
typedef struct {
    size_t capacity, count, steps, stride;
    double *times, *states; /* [capacity]; [capacity][size], species-major */
} Snapshots;

/* Offer the state at the end of a step. */
void snapshots_record(Snapshots *snapshots, const Layout *layout, double t, const double *y);

/* All arrays are the owner's. `capacity` is 0 if no log is wanted. */
typedef struct {
    size_t capacity, count;
    double *times, *values; /* [capacity]; [mean, std][capacity][row], or else [capacity][size] */
} StepLog;

/* Note the end of a step: the moments that `like` gathers or, if it has none, the state. */
void step_log_record(StepLog *log, const Outputs *like, System *system, ThreadPool *pool, double t,
                     const double *y);
static inline int step_log_is_full(const StepLog *log) {
    return log->capacity && log->count == log->capacity;
}

typedef struct {
    int active, peaks;
    double level, *normal; /* a vector, zero in spare lanes */
    size_t stop_after;     /* 0 for never */
    double *slope;         /* workspace: a vector */

    /* normal . y - level at the ends of the step, and normal . slope for each stage */
    double before, after, along[MOST_TERMS];

    size_t count, capacity;
    double *records; /* [count][1 + size]: the time, then the state; freed by the owner */
} Section;

/* Whether the step just closed may hold a crossing, and so needs dense output. */
int section_is_near(Section *section, const Stepper *stepper);
/* Whether a signal with these slopes at the stages, and at the end, may peak within the step. */
int may_peak(const Tableau *tableau, const double *along);
/* Record the step's crossings. `stop` becomes the fraction of the step at which the run ends, if
   it does. `y` is workspace. Returns 0 if memory ran out. */
int section_search(Section *section, Stepper *stepper, int first_step, double *y, double *stop);

#endif
