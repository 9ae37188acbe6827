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
/* After an accepted explicit step: whether stability has long been what limits the steps. */
int stiffness_is_felt(Stiffness *stiffness, const Stepper *stepper, double *y);
/* After an implicit attempt that advanced by h: whether explicit steps would now be cheaper. */
int stiffness_has_gone(Stiffness *stiffness, double h, double fastest);

#endif
