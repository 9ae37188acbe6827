#include "stiffness.h"

#define STEPS_BETWEEN_TESTS 10
#define FIRST_PATIENCE 3
/* What implicit steps may lose against explicit ones before they give way, in their own cost. */
#define CREDIT 10
/* A fast mode can hold back steps that are still stable, through the error that it adds. The sign
   is a step of about its time constant in which nothing moves by more than a small share. That
   is weaker evidence, so more of it is needed. */
#define MILD_STEP (1.0 / 3) /* of the scheme's stiff one */
#define SMALL_MOVE 0.02
#define MILD_EVIDENCE 0.2

/* A trial that fails should cost less than the explicit steps before it. */
static int first_patience(const Stiffness *s) { return FIRST_PATIENCE * (1 + (int)(s->cost / 10)); }

SchemeId stiffness_reset(Stiffness *s) {
    s->since_test = s->hits = 0;
    s->patience = first_patience(s);
    return s->choice == AUTOMATIC ? NONSTIFF_SCHEME : (SchemeId)s->choice;
}

int stiffness_is_due(const Stiffness *s) {
    return s->choice == AUTOMATIC && s->since_test + 1 == STEPS_BETWEEN_TESTS;
}

/* After an accepted explicit step h: whether a fast mode has long been what limits the steps. */
static int is_felt(Stiffness *s, double h, double evidence) {
    const int due = stiffness_is_due(s);
    s->since_test = (s->since_test + 1) % STEPS_BETWEEN_TESTS;
    if (!due) return 0;
    s->hits = evidence > 0 ? s->hits + evidence : fmax(s->hits - 1, 0);
    if (s->hits < s->patience) return 0;
    s->hits = 0;
    s->explicit_h = h;
    s->fastest = -1;
    s->gain = s->best_gain = 0;
    return 1;
}

/* After an implicit attempt that advanced by h: whether explicit steps would now be cheaper. */
static int has_gone(Stiffness *s, double h, double fastest) {
    if (s->fastest < 0) s->fastest = fastest;
    s->gain += h / s->explicit_h * (s->fastest > 0 ? fastest / s->fastest : 1) - s->cost;
    s->best_gain = fmax(s->gain, s->best_gain);
    if (s->gain > s->best_gain - CREDIT * s->cost) return 0;
    /* A stiff phase that has paid is likely to come again, as in a relaxation oscillator. */
    s->patience = s->gain > 0 ? first_patience(s) : (int)fmin(2 * s->patience + s->cost, 1 << 20);
    return 1;
}

/* How strongly the accepted explicit step speaks for stiffness, from 0 to 1. */
static double evidence_of(const Scheme *scheme, void *self, const StepContext *c) {
    const Stepper *s = c->stepper;
    const double share = scheme->stiffness(self, c) / scheme->stiff_step;
    if (share > 1) return 1;
    if (!(share > MILD_STEP)) return 0;
    return s->rtol * scaled_distance(s, 0, s->y_next, s->y) < SMALL_MOVE ? MILD_EVIDENCE : 0;
}

SchemeId stiffness_choose(Stiffness *s, SchemeId present, void *self, const StepContext *c,
                          int accepted) {
    const Scheme *scheme = SCHEMES[present];
    const double h = accepted ? c->stepper->h : 0;
    if (s->choice != AUTOMATIC) return present;
    if (present == STIFF_SCHEME)
        return has_gone(s, h, scheme->fastest_rate(self)) ? NONSTIFF_SCHEME : present;
    if (!accepted) return present;
    return is_felt(s, h, stiffness_is_due(s) ? evidence_of(scheme, self, c) : 0) ? STIFF_SCHEME : present;
}
