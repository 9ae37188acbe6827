/* One step of a Runge-Kutta method, its error, and the solution inside it. */
#ifndef EFUQ_STEPPER_H
#define EFUQ_STEPPER_H

#include "system.h"

/* Row `stages` of `a` gives the solution, whose slope is the next step's first. Later rows serve
   dense output only. The local error estimate shrinks as h ** error_order. */
typedef struct Tableau {
    int stages, dense_stages, dense_rows, error_order, implicit;
    double c[MOST_TERMS], a[MOST_TERMS][MOST_TERMS];
    /* The weights of the error estimate, and of any solution of low order that tempers it. */
    double error[MOST_TERMS], rough[MOST_TERMS];
    double dense[4][MOST_TERMS];
    /* The solution at t + theta h is y + h sum(value[j] slopes[j]). `rate` gives its slope. */
    void (*dense_weights)(const struct Tableau *tableau, double theta, double *value, double *rate);
} Tableau;

typedef struct {
    System *system;
    const Tableau *tableau;
    double rtol, *atol;  /* for each copy, a vector of one block; see `atol_of` */
    size_t atol_length;
    double t, t_next, h;
    double *y, *y_next, *slopes[MOST_TERMS];
    int slopes_known; /* how many the present step has evaluated */
    int lacks_slopes; /* `slopes` does not hold the cells' rates, not even the first */
    int faulty_stage; /* of an implicit step: the one whose rates were not finite, or 0 */
    int unsolved;     /* an implicit step's iteration failed, so there is no y_next */
    double *sizes; /* for elements only; see `sizes_of` */
} Stepper;

/* What rtol multiplies. A coefficient may be near zero, and is measured against its species. */
INLINE const double *sizes_of(const Stepper *s) { return s->sizes ? s->sizes : s->y; }
/* The absolute tolerances of any block's rows, and after them those of the shared variables. */
INLINE const double *atol_of(const Stepper *s, size_t copy) {
    return s->atol + copy * s->atol_length;
}
INLINE const double *shared_atol_of(const Stepper *s, size_t copy) {
    return atol_of(s, copy) + s->system->layout.species * LANES;
}
/* Takes, for each copy, one for each of a cell's rows and then one for each shared variable. */
void stepper_set_tolerances(Stepper *stepper, double rtol, const double *atol);
/* The largest |a - b| / (atol + rtol |y|), where a null b is zero. The first `in_cells` of the
   `length` numbers are whole blocks, and the others are shared variables. */
double part_distance(const Stepper *stepper, size_t copy, const double *a, const double *b,
                     const double *y, size_t in_cells, size_t length);
/* The same for whole vectors, against the sizes of that copy of the state. */
INLINE double scaled_distance(const Stepper *s, size_t copy, const double *a, const double *b) {
    const Layout *layout = &s->system->layout;
    return part_distance(s, copy, a, b, sizes_of(s) + copy * layout->length, layout->shared_at,
                         layout->length);
}
/* Bring the sizes up to date with y. */
void stepper_measure(Stepper *stepper);

void stepper_allocate(Stepper *stepper, System *system, Arena *arena);
/* Evaluate the slope at the start of the step, unless it is at hand. */
void stepper_restore_slope(Stepper *stepper);
/* h times the weighted sum of the first `count` slopes; the base is left to the caller. */
void weigh(double *const *slopes, const double *weights, int count, double h, Combination *sum);
/* The same for the state at t + theta h. */
void weigh_dense(const Stepper *stepper, double *const *slopes, double theta, Combination *sum);

INLINE double stepper_stage_time(const Stepper *s, int stage) {
    return s->tableau->c[stage] == 1 ? s->t_next : s->t + s->tableau->c[stage] * s->h;
}

/* The state at which a stage's slope is taken, and that slope. */
void stepper_stage_state(const Stepper *stepper, int stage, double *y);
void stepper_evaluate(Stepper *stepper, int stage, double *slope);
/* Try an explicit step to t_next. Returns its error in units of the tolerance, or NaN if it is not
 * finite. */
double stepper_attempt(Stepper *stepper, double t_next);
/* Evaluate the slope at the step's end, or those for dense output. Each tells if all are finite. */
int stepper_close(Stepper *stepper);
int stepper_prepare_dense(Stepper *stepper);
void stepper_commit(Stepper *stepper);

/* The dense weights of a tableau that has `dense` rows. */
void hermite_weights(const Tableau *tableau, double theta, double *value, double *rate);
/* The first `length` numbers of the state at t + theta h. */
void stepper_interpolate(const Stepper *stepper, double theta, size_t length, double *out);
/* Find the step's first slope that is not finite, and give the time and state it was taken at. */
int stepper_find_fault(const Stepper *stepper, double *t, double *y);

/* The slopes that make up the solution, with their weights. Those of the rough one come first. */
typedef struct {
    int count, rough_count;
    const double *slope[MOST_TERMS];
    double solution[MOST_TERMS], error[MOST_TERMS], rough[MOST_TERMS], rtol;
} Finish;

/* Blocks of `rows` species that lie evenly apart. They may be one block of several copies. */
typedef struct {
    size_t count, rows, at, slope_step; /* `at` is where they start in the slopes */
    const double *y, *atol;
    double *y_next;
    size_t y_step, atol_step;
} Blocks;

void finish_prepare(Finish *finish, const Stepper *stepper, double *const *slopes);
/* Each writes its part of y_next, and returns its worst squared error. */
double finish_cells(const Finish *finish, const Blocks *blocks);
double finish_shared(const Finish *finish, const Stepper *stepper, size_t copy);
/* Writes y_next, and returns the worst cell's error as `stepper_attempt` does. */
double finish_step(const Stepper *stepper);

/* The choice of step sizes, which knows of the method only its order. */
typedef struct {
    double h, exponent;
    int just_rejected;
} Controller;

/* Needs the first slope. Overwrites y_next. */
void controller_start(Controller *controller, Stepper *stepper, double span);
void controller_accept(Controller *controller, double h, double error);
void controller_reject(Controller *controller, double h, double error);

#endif
