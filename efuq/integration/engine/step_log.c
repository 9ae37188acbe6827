/* The moments, or else the states, at the end of every step. The owner empties the log when full. */
#include "observers.h"

void step_log_record(StepLog *log, const Outputs *like, System *s, ThreadPool *pool, double t,
                     const double *y) {
    if (!log->capacity) return;
    Outputs own = *like;
    own.times = log->times;
    own.done = log->count;
    own.states = like->row_count ? NULL : log->values;
    own.mean = log->values;
    own.std = log->values + log->capacity * like->row_count;
    log->times[log->count++] = t;
    outputs_record(&own, s, pool, y);
}
