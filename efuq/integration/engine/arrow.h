/* Solves (shift - J) u = b for complex shifts, at a cost linear in the cells.

   Each cell's block and its borders are eliminated by one sparse program, eight cells at a time.
   What that leaves in the corner, summed over cells, is a small dense system.

   Elements are solved approximately, as the cells at their quadrature nodes: the projection of the
   inverse stands in for the inverse of the projection. The two differ by the square of how much the
   Jacobian varies within an element, and the cost grows with the nodes, not the cube of the terms. */
#ifndef EFUQ_ARROW_H
#define EFUQ_ARROW_H

#include "system.h"

#define SHIFTS 3

typedef struct {
    System *system;
    Elimination plan;
    size_t coupled;     /* shared variables and mean fields */
    size_t species, blocks; /* of the cells that are eliminated */
    double *at_nodes;   /* [re, im][block][species][LANES], for elements */
    double *factors;    /* [shift][block][slot][re, im][LANES] */
    double *corner;     /* [shift][row][re, im][column] */
    size_t *swaps;      /* [shift][row] */
    double *jacobian, *work, *sums, *values;
    double fastest;     /* the largest diagonal entry of J: a measure of its fastest rate */
} Arrow;

void arrow_allocate(Arrow *arrow, System *system, Arena *arena);
/* Evaluate the Jacobian at (t, y), and factor it for each shift. */
void arrow_factor(Arrow *arrow, double t, const double *y, const double shifts[SHIFTS][2]);
/* Replace the vector re + i im by the solution: of the cells' own blocks alone, if `held`. */
void arrow_solve(Arrow *arrow, int shift, int held, double *re, double *im);

/* A dense complex matrix, as [row][re, im][column], with row pivoting. */
void corner_factor(double *matrix, size_t size, size_t *swaps);
void corner_solve(const double *matrix, size_t size, const size_t *swaps, double *re, double *im);

#endif
