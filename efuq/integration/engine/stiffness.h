/* The choice between the explicit and the implicit method, by what their steps gain. */
#ifndef EFUQ_STIFFNESS_H
#define EFUQ_STIFFNESS_H

#include "stepper.h"

typedef enum { AUTOMATIC, EXPLICIT, IMPLICIT } Choice;

typedef struct {
    Choice choice;
    double cost; /* of an implicit step, in explicit ones; given by the owner */

    int since_test, hits, patience;
    double explicit_h, fastest; /* the last explicit step, and the fastest rate at that time */
    int attempts;               /* implicit ones in the present window */
    double gain;                /* the explicit steps that they stand for */
} Stiffness;

void stiffness_reset(Stiffness *stiffness);
/* Whether the next explicit step should measure its size over the fastest time constant. */
int stiffness_is_due(const Stiffness *stiffness);
/* That measure, for a closed step. `y` is workspace. */
double step_over_fastest_time(const Stepper *stepper, double *y);
/* After an accepted explicit step h: whether stability has long been what limits the steps. The
   measure counts only if it was due. */
int stiffness_is_felt(Stiffness *stiffness, double h, double measure);
/* After an implicit attempt that advanced by h: whether explicit steps would now be cheaper. */
int stiffness_has_gone(Stiffness *stiffness, double h, double fastest);

#endif
