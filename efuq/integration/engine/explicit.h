/* The scheme of any explicit Runge-Kutta tableau: stage by stage, or tile by tile if that pays. */
#ifndef EFUQ_EXPLICIT_H
#define EFUQ_EXPLICIT_H

#include "scheme.h"

void *explicit_create(const Scheme *scheme, const StepContext *context, Arena *arena);
void explicit_reset(void *self);
void explicit_enter(void *self, Stepper *stepper);
double explicit_attempt(void *self, const StepContext *context, double t_next);
const double *explicit_interpolate(void *self, const StepContext *context, double t);
/* Needs a last stage at the end of the step. */
double explicit_stiffness(void *self, const StepContext *context);

/* The members of a `Scheme` that all explicit tableaus share. */
#define EXPLICIT_FUNCTIONS                                                       \
    .create = explicit_create, .reset = explicit_reset, .enter = explicit_enter, \
    .attempt = explicit_attempt, .interpolate = explicit_interpolate,            \
    .stiffness = explicit_stiffness

#endif
