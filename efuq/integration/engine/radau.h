/* The implicit method for stiff systems: Radau IIA collocation at five nodes, of order 9. */
#ifndef EFUQ_RADAU_H
#define EFUQ_RADAU_H

#include "arrow.h"
#include "stepper.h"

#define NODES 5

/* As a tableau, slope 0 is that at the start, slopes 1 to NODES are the unknowns, and the last one
   is repeated as the slope at the end. */
typedef struct {
    /* Given by the owner. The method's matrix is T diag(eigenvalues) T^-1; one eigenvalue is real
       and stands first, and one of each conjugate pair is listed. */
    double eigenvalues[SHIFTS][2];
    double from_stages[SHIFTS][NODES][2]; /* rows of T^-1 */
    double to_stages[NODES][SHIFTS][2];   /* columns of T, doubled for a pair */
    Arrow arrow;

    Tableau tableau;
    double *modes[2 * SHIFTS]; /* vectors: a correction in the eigenvector basis */
    double factored_h;         /* the step that the factors belong to, or 0 */
    double known_t, known_h;   /* the step whose slopes are at hand, if known_h is not 0 */
    double rate;               /* of the last iteration's convergence */
} Radau;

/* Needs no allocation. */
void radau_tableau(Tableau *tableau);
void radau_allocate(Radau *radau, System *system, Arena *arena);
/* Forget earlier steps. */
void radau_start(Radau *radau);
/* As `stepper_attempt` and `stepper_close` together. `y` is workspace. */
double radau_attempt(Radau *radau, Stepper *stepper, double t_next, double *y);
/* The step size to use for a wish of h: the last one, if that saves factoring at little loss. */
double radau_preferred_step(const Radau *radau, double h);

#endif
