/* The time loop, which joins a system, a method, a step controller and the observers. */
#ifndef EFUQ_SOLVER_H
#define EFUQ_SOLVER_H

#include "observers.h"

typedef enum { FINISHED, PAUSED, ABORTED, NOT_FINITE, STEP_TOO_SMALL, OUT_OF_MEMORY } Status;

typedef struct {
    System system;
    Stepper stepper;
    Controller controller;
    Outputs outputs;
    Section section;
    Arena arena;
    double *scratch; /* a state; after NOT_FINITE, the one at fault_time whose slope is at fault */

    double start, end, fault_time;
    double stop; /* the fraction of the present step at which a crossing ends the run, or -1 */
    int started, step_is_open;
    long long steps, rejected, stalls;
} Solver;

/* Takes a zeroed solver whose system is described. Returns 0 if memory ran out. */
int solver_allocate(Solver *solver);
void solver_free(Solver *solver);
/* Load a species-major state and its tangents. Returns 0 if any of it is not finite. */
int solver_reset(Solver *solver, double start, double end, const double *state,
                 const double *tangents, double rtol, double atol);
/* Go on for about `seconds`. After PAUSED, call it again. */
Status solver_advance(Solver *solver, double seconds);

#endif
