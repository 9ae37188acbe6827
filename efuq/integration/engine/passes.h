/* An explicit step of a large population in one pass over its cells, instead of one a stage.

   The scouts predict the coupling, every tile takes the whole step under that prediction, and the
   true sums show whether it held. If not, the pass is repeated under a corrected one. So this is
   the same Runge-Kutta step, solved to a small fraction of the tolerance. */
#ifndef EFUQ_PASSES_H
#define EFUQ_PASSES_H

#include "crew.h"
#include "scouts.h"

#define MOST_VIEWS 16

/* A chunk's record: its worst squared error, its products with the normal, then its sums. */
enum { WORST, ALONG, SUMS = ALONG + MOST_TERMS };

typedef struct {
    Stepper *stepper;
    Scouts scouts;
    int trusted;   /* they foresaw the last step's coupling and error */
    Finish finish; /* of the shared variables */
    Tile *tiles; /* one for each worker */
    size_t workers, tile_blocks, chunk_blocks, chunks;
    int fetches; /* the cells must be asked for in advance */

    /* What a pass is asked for. The views are the states at these fractions of the step. */
    int stages, measures_stiffness;
    const double *normal; /* if not null, `along` gets its product with each stage's slope */
    size_t view_count, view_room;
    double thetas[MOST_VIEWS], *views[MOST_VIEWS];

    /* What it finds. Each chunk has a record, and these are added in one order on any threads. */
    double *records, *sums, along[MOST_TERMS];
    size_t record_length;
    double *used_coupling;
    double *lane_sums; /* [worker][copy][stage][coupled][LANES] */

    double usual_passes, most_passes; /* lately; and the most that is cheaper than sweeps */
    int rest, longest_rest;           /* steps to leave to sweeps before trying again */
} Passes;

/* Whether a system is large enough, and its coupling small enough, for passes to pay. */
int passes_suit(const System *system);
void passes_allocate(Passes *passes, Stepper *stepper, size_t workers, Arena *arena);
void passes_reset(Passes *passes);
/* Whether to try the next step by passes. */
int passes_are_due(Passes *passes);
/* As `stepper_attempt`, but it keeps the shared variables' slopes only. NaN means: use sweeps. */
double passes_attempt(Passes *passes, Crew *crew, double t_next);
/* Go through the accepted step again, for other views. */
void passes_replay(Passes *passes, Crew *crew);
/* The crew's job, which fills one chunk's record. */
void step_chunk(void *passes, size_t worker, size_t chunk);

#endif
