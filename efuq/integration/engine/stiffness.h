/* The choice between the explicit and the implicit scheme, by what their steps gain. */
#ifndef EFUQ_STIFFNESS_H
#define EFUQ_STIFFNESS_H

#include "scheme.h"

#define AUTOMATIC (-1)

typedef struct {
    int choice;  /* a SchemeId, or AUTOMATIC */
    double cost; /* of an implicit step, in explicit ones; given by the owner */

    int since_test, patience;
    double hits;
    double explicit_h, fastest; /* the last explicit step, and the fastest rate at that time */
    double gain, best_gain;     /* explicit steps saved since then: so far, and at the most */
} Stiffness;

/* Returns the scheme with which a run starts. */
SchemeId stiffness_reset(Stiffness *stiffness);
/* Whether the next explicit step should measure its size over the fastest time constant. */
int stiffness_is_due(const Stiffness *stiffness);
/* The scheme for the next attempt, after one by `present`, whose own data are `self`. */
SchemeId stiffness_choose(Stiffness *stiffness, SchemeId present, void *self,
                          const StepContext *context, int accepted);

#endif
