#include "stiffness.h"

#define STEPS_BETWEEN_TESTS 10
#define FIRST_PATIENCE 3
/* DOP853 is stable up to a step of 6.1 fast time constants, and loses its order well before. */
#define STIFF_STEP 3.0
#define WINDOW 20

void stiffness_reset(Stiffness *s) {
    s->since_test = s->hits = 0;
    /* A trial that fails should cost less than the explicit steps before it. */
    s->patience = FIRST_PATIENCE * (1 + (int)(s->cost / 10));
}

/* The last stage and the solution belong to the same time, so their slopes differ by the Jacobian
   times their own difference (Hairer and Wanner, section IV.2). */
double step_over_fastest_time(const Stepper *s, double *y) {
    const int last = s->tableau->stages - 1;
    const size_t length = s->system->layout.length;
    stepper_stage_state(s, last, y);
    double apart = scaled_distance(s->y_next, y, s->y, length, s->rtol, s->atol[0]);
    double slopes = scaled_distance(s->slopes[last + 1], s->slopes[last], s->y, length, s->rtol,
                                    s->atol[0]);
    return apart > 0 ? s->h * slopes / apart : 0;
}

int stiffness_is_due(const Stiffness *s) {
    return s->choice == AUTOMATIC && s->since_test + 1 == STEPS_BETWEEN_TESTS;
}

int stiffness_is_felt(Stiffness *s, double h, double measure) {
    const int due = stiffness_is_due(s);
    s->since_test = (s->since_test + 1) % STEPS_BETWEEN_TESTS;
    if (!due) return 0;
    s->hits += measure > STIFF_STEP ? 1 : -(s->hits > 0);
    if (s->hits < s->patience) return 0;
    s->hits = s->attempts = 0;
    s->explicit_h = h;
    s->fastest = -1;
    s->gain = 0;
    return 1;
}

int stiffness_has_gone(Stiffness *s, double h, double fastest) {
    if (s->choice != AUTOMATIC) return 0;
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
