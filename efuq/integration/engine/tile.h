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
    Finish finish;
    Stage stages[MOST_TERMS];
    Combination arguments[MOST_TERMS];
    double unit_weights[MOST_TERMS][MOST_TERMS]; /* theirs for a step of 1 */
} Tile;

/* Stages add to sums of the shape [stage][coupled][LANES] or, `by_cell`, [...][block][LANES]. */
void tile_allocate(Tile *tile, const Stepper *stepper, size_t blocks, int by_cell, Arena *arena);
/* Prepare for the first `stages` stages of the stepper's present step. */
void tile_begin(Tile *tile, int stages);
/* Take on `count` blocks, whose own constants are [block][varying][LANES]. */
void tile_load(Tile *tile, size_t count, const double *varying, const double *weights);

/* What goes through a step together: one copy of all the tile's blocks or, unless `directions` is
   0, that many copies of one block, which share its Jacobian. Copy 0 is the state, and must go
   first. The pointers are those of the first copy and block. */
typedef struct {
    size_t copy, directions, block;
    const double *y;
    double *y_next;
    const double *z; /* [copy][MOST_TERMS][coupled] */
    double *sums;
} Batch;

/* Take the stages from `from` to before `to`. One call must not run on into the closing stage. */
void tile_stages(Tile *tile, const Batch *batch, int from, int to);
/* Write y_next, and return the worst squared error. */
double tile_finish(const Tile *tile, const Batch *batch);

/* For a batch of one copy: the argument of a stage, and each cell's terms of the mean fields at an
   argument, as [field][block][LANES]. */
const double *tile_argument(Tile *tile, const Batch *batch, int stage);
void tile_fields(Tile *tile, const Batch *batch, int stage, const double *x, double *terms);

#endif
