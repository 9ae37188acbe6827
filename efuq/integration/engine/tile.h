/* A few blocks of cells, taken through all stages of an explicit step while they stay in the L1
   cache. That needs the coupling (shared variables, then mean fields) of every stage in advance. */
#ifndef EFUQ_TILE_H
#define EFUQ_TILE_H

#include "stepper.h"

typedef struct {
    const System *system;
    const Stepper *stepper;
    size_t count;   /* blocks in use */
    size_t room;    /* blocks allocated */
    double *tables; /* [block][constant][LANES] */
    double *argument, *slopes[MOST_TERMS], *out;
    double *jacobians; /* [stage][block][entry][LANES], if there are tangents */
    double *terms;     /* [stage][coupled][block][LANES]: each cell's share in the coupling */
    Combination stages[MOST_TERMS];
    Finish finish;
} Tile;

void tile_allocate(Tile *tile, const Stepper *stepper, size_t blocks, Arena *arena);
/* Prepare for the stepper's present step. */
void tile_begin(Tile *tile);
/* Take on `count` blocks, whose own constants are [block][varying][LANES]. */
void tile_load(Tile *tile, size_t count, const double *varying);

/* The cells' argument of a stage. `y_next` must be there from the closing stage on. */
const double *tile_argument(Tile *tile, int stage, const double *y, const double *y_next);
/* Copy 0 is the state; it must go first, as the tangents use its Jacobian. */
void tile_fields(Tile *tile, size_t copy, int stage, const double *x, const double *z);
void tile_rates(Tile *tile, size_t copy, int stage, const double *x, const double *z);

INLINE double *tile_terms(const Tile *tile, int stage, size_t which) {
    const size_t coupled = tile->system->layout.shared + tile->system->fields;
    return tile->terms + (stage * coupled + which) * tile->room * LANES;
}

#endif
