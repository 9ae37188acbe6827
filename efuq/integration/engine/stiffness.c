#include "stiffness.h"

#define STEPS_BETWEEN_TESTS 10
#define FIRST_PATIENCE 3
#define WINDOW 20

SchemeId stiffness_reset(Stiffness *s) {
    s->since_test = s->hits = 0;
    /* A trial that fails should cost less than the explicit steps before it. */
    s->patience = FIRST_PATIENCE * (1 + (int)(s->cost / 10));
    return s->choice == AUTOMATIC ? NONSTIFF_SCHEME : (SchemeId)s->choice;
}

int stiffness_is_due(const Stiffness *s) {
    return s->choice == AUTOMATIC && s->since_test + 1 == STEPS_BETWEEN_TESTS;
}

/* After an accepted explicit step h: whether stability has long been what limits the steps. */
static int is_felt(Stiffness *s, double h, int looks_stiff) {
    const int due = stiffness_is_due(s);
    s->since_test = (s->since_test + 1) % STEPS_BETWEEN_TESTS;
    if (!due) return 0;
    s->hits += looks_stiff ? 1 : -(s->hits > 0);
    if (s->hits < s->patience) return 0;
    s->hits = s->attempts = 0;
    s->explicit_h = h;
    s->fastest = -1;
    s->gain = 0;
    return 1;
}

/* After an implicit attempt that advanced by h: whether explicit steps would now be cheaper. */
static int has_gone(Stiffness *s, double h, double fastest) {
    if (s->fastest < 0) s->fastest = fastest;
    s->gain += h / s->explicit_h * (s->fastest > 0 ? fastest / s->fastest : 1);
    if (++s->attempts < WINDOW) return 0;
    int gone = s->gain < s->cost * WINDOW;
    s->attempts = 0;
    /* What was gained earlier pays for a short, fast stretch. */
    s->gain = gone ? 0 : fmin(s->gain - s->cost * WINDOW, 3 * s->cost * WINDOW);
    if (gone && s->patience < 1 << 20) s->patience *= 2;
    return gone;
}

SchemeId stiffness_choose(Stiffness *s, SchemeId present, void *self, const StepContext *c,
                          int accepted) {
    const Scheme *scheme = SCHEMES[present];
    const double h = accepted ? c->stepper->h : 0;
    if (s->choice != AUTOMATIC) return present;
    if (present == STIFF_SCHEME)
        return has_gone(s, h, scheme->fastest_rate(self)) ? NONSTIFF_SCHEME : present;
    if (!accepted) return present;
    const int looks_stiff = stiffness_is_due(s) && scheme->stiffness(self, c) > scheme->stiff_step;
    return is_felt(s, h, looks_stiff) ? STIFF_SCHEME : present;
}
