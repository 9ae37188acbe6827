/* The time loop, which joins a system, a scheme, a step controller and the observers. */
#ifndef EFUQ_SOLVER_H
#define EFUQ_SOLVER_H

#include "scheme.h"
#include "stiffness.h"

typedef enum {
    FINISHED, PAUSED, REVIEW, ABORTED, NOT_FINITE, STEP_TOO_SMALL,
    NO_ROOM_FOR_SCHEME, NO_ROOM_FOR_CROSSINGS
} Status;

typedef struct {
    System system;
    Stepper stepper;
    Controller controller;
    StepContext context;
    void *scheme_data[SCHEME_COUNT]; /* null until a scheme is first needed */
    SchemeId present, next;          /* of the last attempt, and of the coming one */
    Stiffness stiffness;
    Outputs outputs;
    Snapshots snapshots;
    StepLog step_log;
    Section section;
    Arena arena;
    size_t workers; /* given by the owner */
    double *scratch; /* a state; after NOT_FINITE, the one at fault_time whose slope is at fault */

    double start, end, fault_time;
    double last_error; /* of the last accepted step */
    double stop; /* the fraction of the present step at which a crossing ends the run, or -1 */
    /* The owner's: pairs of times just before and just after an input switches. */
    const double *switches;
    size_t switch_count, switches_passed;
    int started, step_is_open;
    long long steps, rejected, stalls, implicit_steps;
    long long review_at; /* the owner's: the number of attempts after which it gets REVIEW */
} Solver;

/* Takes a zeroed solver whose system is described. Returns 0 if memory ran out. */
int solver_allocate(Solver *solver);
void solver_free(Solver *solver);
/* Load a species-major state and its tangents. Returns 0 if any of it is not finite. `atol` is as
   `stepper_set_tolerances` takes it. */
int solver_reset(Solver *solver, double start, double end, const double *state,
                 const double *tangents, double rtol, const double *atol);
/* Go on for about `seconds`. After PAUSED or REVIEW, call it again. */
Status solver_advance(Solver *solver, double seconds);

#endif
