/* An explicit step of a large population, tile by tile: one sweep over its cells, not one a stage.

   A sample of the cells predicts the coupling, every tile takes the whole step under that
   prediction, and the true sums show whether it held. If not, the step is iterated under a
   corrected one, as in waveform relaxation. So this is the same Runge-Kutta step, solved to a small
   fraction of the tolerance. */
#ifndef EFUQ_TILING_H
#define EFUQ_TILING_H

#include "thread_pool.h"
#include "predictor.h"

#define MOST_DENSE 16

/* A chunk's record: its worst squared error, its products with the normal, then its sums. */
enum { WORST, ALONG, SUMS = ALONG + MOST_TERMS };

typedef struct {
    Stepper *stepper;
    Predictor predictor;
    int trusted;   /* the sample foresaw the last step's coupling and error */
    Finish finish; /* of the shared variables */
    Tile *tiles; /* one for each worker */
    size_t workers, tile_blocks, chunk_blocks, chunks;
    int fetches; /* the cells must be asked for in advance */

    /* What a step is asked for. `dense` gets the states at these fractions of the step. */
    int stages, measures_stiffness;
    const double *normal; /* if not null, `along` gets its product with each stage's slope */
    size_t dense_count, dense_room;
    double thetas[MOST_DENSE], *dense[MOST_DENSE];

    /* What it finds. Each chunk has a record, and these are added in one order on any threads. */
    double *records, *sums, along[MOST_TERMS];
    size_t record_length;
    double *used_coupling;
    double *lane_sums; /* [worker][copy][stage][coupled][LANES] */

    double usual_iterations, most_iterations; /* lately; and the most that beat stage-wise sweeps */
    int backoff, next_backoff;                /* steps to leave to those before trying again */
} Tiling;

/* Whether a system is large enough, and its coupling small enough, for tiling to pay. */
int tiling_suits(const System *system);
void tiling_allocate(Tiling *tiling, Stepper *stepper, size_t workers, Arena *arena);
void tiling_reset(Tiling *tiling);
/* Whether to try the next step by tiles. */
int tiling_is_due(Tiling *tiling);
/* As `stepper_attempt`, but it keeps the shared variables' slopes only. NaN means: use sweeps. */
double tiling_attempt(Tiling *tiling, ThreadPool *pool, double t_next);
/* Go through the accepted step again, for other output times. */
void tiling_replay(Tiling *tiling, ThreadPool *pool);
/* The thread pool's job, which fills one chunk's record. */
void step_chunk(void *tiling, size_t worker, size_t chunk);

#endif
