/* Solves (shift - J) u = b for one real shift and two complex ones, at a cost linear in the cells.

   Each cell's block and its borders are eliminated by one sparse program, eight cells at a time.
   What that leaves in the corner, summed over cells, is a small dense system.

   Elements are solved approximately, as the cells at their quadrature nodes: the projection of the
   inverse stands in for the inverse of the projection. The two differ by the square of how much the
   Jacobian varies within an element, and the cost grows with the nodes, not the cube of the terms. */
#ifndef EFUQ_ARROW_H
#define EFUQ_ARROW_H

#include "system.h"
#include "thread_pool.h"

#define SHIFTS 3
/* A right-hand side for each shift: the real one, and then real and imaginary parts by turns. */
#define MODES (2 * SHIFTS - 1)

typedef struct {
    System *system;
    size_t coupled;         /* shared variables and mean fields */
    size_t species, blocks; /* of the cells that are eliminated */
    size_t chunk_blocks, chunks; /* a thread's job, which does not depend on their number */
    double *at_nodes;       /* [mode][block][species][LANES], for elements */
    double *factors;        /* [block][shift][slot][re, and any im][LANES] */
    double *corner;         /* [shift][row][re, im][column] */
    size_t *swaps;          /* [shift][row] */
    double *work;           /* [worker][row][re, im][LANES] */
    double *sums;           /* [chunk][mode][coupled][LANES] */
    double *values;         /* [shift][re, im][coupled] */
    double *jacobian;
    double fastest; /* the largest diagonal entry of J: a measure of its fastest rate */
} Arrow;

void arrow_allocate(Arrow *arrow, System *system, size_t workers, Arena *arena);
/* Evaluate the Jacobian at (t, y), and factor it for each shift. */
void arrow_factor(Arrow *arrow, ThreadPool *pool, double t, const double *y,
                  const double shifts[SHIFTS][2]);
/* Replace the vectors by the solutions: of the cells' own blocks alone, if `held`. */
void arrow_solve(Arrow *arrow, ThreadPool *pool, int held, double *const modes[MODES]);

/* The steps for one block, in `work`. The slots of the corner hold what it adds there. */
void block_factor(const Arrow *arrow, size_t block, const double *jacobian,
                  const double shifts[SHIFTS][2], double *work);
/* Forward substitution adds the block's weighted share of the border to `sums`. */
void block_forward(const Arrow *arrow, size_t block, double *const modes[MODES], double *sums,
                   double *work);
void block_back(const Arrow *arrow, size_t block, double *const modes[MODES], double *work);

INLINE size_t work_length(const Arrow *a) { return (a->species + a->coupled) * 2 * LANES; }
INLINE int first_mode(int shift) { return shift ? 2 * shift - 1 : 0; }
INLINE double *factors_of(const Arrow *a, size_t block, int shift) {
    return a->factors + (block * MODES + first_mode(shift)) * a->system->elimination.slots * LANES;
}
/* A root has no derivative at zero. Leaving such an entry out only slows the iteration. */
INLINE double usable(double entry) { return fabs(entry) < INFINITY ? entry : 0; }

/* A dense complex matrix, as [row][re, im][column], with row pivoting. */
void corner_factor(double *matrix, size_t size, size_t *swaps);
void corner_solve(const double *matrix, size_t size, const size_t *swaps, double *re, double *im);

#endif
