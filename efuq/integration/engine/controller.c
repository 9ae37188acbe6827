/* Step sizes, after Hairer, Norsett and Wanner (Solving Ordinary Differential Equations I). */
#include "stepper.h"

/* Their 0.9 has one step in ten rejected on oscillators. This halves that, at no cost for equal
   error. */
#define SAFETY 0.8
#define LEAST_FACTOR 0.2
#define MOST_FACTOR 10.0

static double distance(const Stepper *s, const double *a, const double *b) {
    const Layout *layout = &s->system->layout;
    double most = 0;
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        size_t at = copy * layout->length;
        most = larger(scaled_distance(s, copy, a + at, b ? b + at : NULL), most);
    }
    return most;
}

void controller_start(Controller *c, Stepper *s, double span) {
    double size = distance(s, s->y, NULL), speed = distance(s, s->slopes[0], NULL);
    double probe = fmin(size < 1e-5 || speed < 1e-5 ? 1e-6 : 0.01 * size / speed, span);
    Combination euler = {.base = s->y, .count = 1, .term = {s->slopes[0]}, .weight = {probe}};
    system_slope(s->system, s->t + probe, &euler, 1, s->y_next);
    double change = fmax(speed, distance(s, s->y_next, s->slopes[0]) / probe);
    *c = (Controller){.exponent = -1.0 / s->tableau->error_order};
    c->h = change <= 1e-15 ? 1e-6 : fmin(100 * probe, pow(100 * change, c->exponent));
    if (!(c->h > 0)) c->h = 1e-6 * span;
}

void controller_accept(Controller *c, double h, double error) {
    double factor = error > 0 ? SAFETY * pow(error, c->exponent) : MOST_FACTOR;
    c->h = h * fmin(factor, c->just_rejected ? 1 : MOST_FACTOR);
    c->just_rejected = 0;
}

void controller_reject(Controller *c, double h, double error) {
    c->h = h * (isnan(error) ? LEAST_FACTOR : fmax(SAFETY * pow(error, c->exponent), LEAST_FACTOR));
    c->just_rejected = 1;
}
