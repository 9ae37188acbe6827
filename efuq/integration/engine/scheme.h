/* A time-stepping scheme, as the time loop sees it, and the table of all schemes. */
#ifndef EFUQ_SCHEME_H
#define EFUQ_SCHEME_H

#include "observers.h"

/* A row names the file's `const Scheme <id>_scheme`, and the method by which Python asks for it. */
#define SCHEME_TABLE(ROW)     \
    ROW(dop853, "explicit")   \
    ROW(radau, "implicit")

#define SCHEME_ID(id, method) SCHEME_##id,
typedef enum { SCHEME_TABLE(SCHEME_ID) SCHEME_COUNT } SchemeId;

/* The automatic choice changes between these. The first also sizes the first step of any run. */
#define NONSTIFF_SCHEME SCHEME_dop853
#define STIFF_SCHEME SCHEME_radau

/* What the time loop lends to a scheme. */
typedef struct {
    Stepper *stepper;
    const Outputs *outputs;
    const Section *section;
    double *scratch; /* a state */
    size_t workers;
    ThreadPool *pool;       /* null if the caller works alone */
    int measures_stiffness; /* `stiffness` will be called if the step is accepted */
} StepContext;

/* `self` is what `create` returned. */
typedef struct Scheme {
    const Tableau *tableau; /* if it is a constant */
    int is_implicit;

    /* Called when the scheme is first needed. The arena tells if memory ran out. */
    void *(*create)(const struct Scheme *scheme, const StepContext *context, Arena *arena);
    /* Forget earlier runs. May be null. */
    void (*reset)(void *self);
    /* Take over the stepper, and set its tableau. The steps before were not this scheme's. */
    void (*enter)(void *self, Stepper *stepper);
    /* The step size to use for the controller's h, unless a step has just failed. May be null. */
    double (*adjust_step)(const void *self, double h);
    /* Set t_next, h and y_next, and return the error in tolerances, or NaN if a rate is not finite.
       If that is at most 1, the slopes are known up to the closing one, or else `lacks_slopes` is
       set and the step holds no crossing. */
    double (*attempt)(void *self, const StepContext *context, double t_next);
    /* The state at the next output time t, which lies inside the accepted step. */
    const double *(*interpolate)(void *self, const StepContext *context, double t);

    /* For the automatic choice alone. The non-stiff scheme gives its accepted step over the fastest
       time constant, which counts as stiff above `stiff_step`. The stiff one gives the fastest
       rate. */
    double (*stiffness)(void *self, const StepContext *context);
    double stiff_step;
    double (*fastest_rate)(const void *self);
} Scheme;

extern const Scheme *const SCHEMES[SCHEME_COUNT];
extern const char *const SCHEME_METHODS[SCHEME_COUNT];

/* An `interpolate` by the tableau's dense weights. */
const double *interpolate_slopes(void *self, const StepContext *context, double t);

#endif
