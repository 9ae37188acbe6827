/* The time loop, which joins a system, a method, a step controller and the observers. */
#ifndef EFUQ_SOLVER_H
#define EFUQ_SOLVER_H

#include "observers.h"
#include "passes.h"
#include "radau.h"
#include "stiffness.h"

/* After NEEDS_IMPLICIT, describe `radau`, call `solver_allocate_implicit`, and go on. */
typedef enum {
    FINISHED, PAUSED, NEEDS_IMPLICIT, ABORTED, NOT_FINITE, STEP_TOO_SMALL, OUT_OF_MEMORY
} Status;

typedef struct {
    System system;
    Stepper stepper;
    Controller controller;
    Passes passes;
    Radau radau;
    Stiffness stiffness;
    Outputs outputs;
    Section section;
    Arena arena;
    size_t workers; /* given by the owner */
    Crew *crew;
    double *scratch; /* a state; after NOT_FINITE, the one at fault_time whose slope is at fault */

    double start, end, fault_time;
    double stop; /* the fraction of the present step at which a crossing ends the run, or -1 */
    /* The owner's: pairs of times just before and just after an input switches. */
    const double *switches;
    size_t switch_count, switches_passed;
    int started, step_is_open, implicit, has_implicit;
    int has_passes, by_passes; /* the latter: the last attempt was, so the cells have no slopes */
    size_t views_used;
    long long steps, rejected, stalls, implicit_steps;
} Solver;

/* Takes a zeroed solver whose system is described. Returns 0 if memory ran out. */
int solver_allocate(Solver *solver);
int solver_allocate_implicit(Solver *solver);
void solver_free(Solver *solver);
/* Load a species-major state and its tangents. Returns 0 if any of it is not finite. */
int solver_reset(Solver *solver, double start, double end, const double *state,
                 const double *tangents, double rtol, double atol);
/* Go on for about `seconds`. After PAUSED, call it again. */
Status solver_advance(Solver *solver, double seconds);

#endif
