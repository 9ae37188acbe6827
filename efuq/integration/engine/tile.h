/* A few blocks of cells, taken through all stages of an explicit step while they stay in the L1
   cache. That needs the coupling (shared variables, then mean fields) of every stage in advance. */
#ifndef EFUQ_TILE_H
#define EFUQ_TILE_H

#include "stepper.h"

typedef struct {
    const System *system;
    const Stepper *stepper;
    size_t count;          /* blocks in use */
    int by_cell;
    size_t room;           /* blocks allocated */
    const double *weights; /* [block][LANES] */
    double *tables;        /* [block][constant][LANES] */
    double *argument, *slopes[MOST_TERMS], *out;
    double *jacobians; /* [stage][block][entry][LANES], if there are tangents */
    Combination arguments[MOST_TERMS];
    Stage stages[MOST_TERMS];
    Finish finish;
} Tile;

/* Stages add to sums of the shape [stage][coupled][LANES] or, `by_cell`, [...][block][LANES]. */
void tile_allocate(Tile *tile, const Stepper *stepper, size_t blocks, int by_cell, Arena *arena);
/* Prepare for the first `stages` stages of the stepper's present step. */
void tile_begin(Tile *tile, int stages);
/* Take on `count` blocks, whose own constants are [block][varying][LANES]. */
void tile_load(Tile *tile, size_t count, const double *varying, const double *weights);

/* Form the cells' argument of a stage. `y_next` must be there from the closing stage on. */
const double *tile_argument(Tile *tile, int stage, const double *y, const double *y_next);
/* Take the stages `from` to before `to`, under the coupling `z` of [stage][coupled]. Copy 0 is the
   state; it must go first, as the tangents use its Jacobian. The closing stage starts a call. */
void tile_stages(Tile *tile, size_t copy, int from, int to, const double *y, const double *y_next,
                 const double *z, double *sums);
/* Each cell's terms of the mean fields at the argument `x`, as [field][block][LANES]. */
void tile_fields(Tile *tile, size_t copy, int stage, const double *x, const double *z,
                 double *terms);

#endif
