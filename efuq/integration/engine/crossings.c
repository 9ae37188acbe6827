/* Crossings of a section. Within a step normal . y is a polynomial, so the search is scalar. */
#include <float.h>

#include "observers.h"

#define SAMPLES 16 /* per step, to part crossings that lie close together */
#define POLISHES 3
#define MOST_POLISH 1e-2 /* of a step; a larger correction means that the peak is noise */

/* The early stages, of low order, have no part in the solution. */
static int is_used(const Tableau *tableau, int j) {
    return j == 0 || j >= tableau->stages || tableau->a[tableau->stages][j] != 0;
}

static void project_slopes(Section *c, const Stepper *s, int from, int to) {
    const size_t length = s->system->layout.length;
    for (int j = from; j < to; j++)
        c->along[j] = is_used(s->tableau, j) ? dot(c->normal, s->slopes[j], length) : 0;
}

static double steepest(const Tableau *tableau, const double *along, double sense) {
    double most = 0;
    for (int j = 0; j <= tableau->stages; j++)
        if (is_used(tableau, j)) most = larger(most, sense * along[j]);
    return most;
}

int may_peak(const Tableau *tableau, const double *along) {
    return steepest(tableau, along, 1) > 0 &&
           (steepest(tableau, along, -1) > 0 || along[tableau->stages] == 0);
}

int section_is_near(Section *c, const Stepper *s) {
    project_slopes(c, s, 0, s->tableau->stages + 1);
    if (c->peaks) return may_peak(s->tableau, c->along);
    const double rise = steepest(s->tableau, c->along, 1),
                 fall = steepest(s->tableau, c->along, -1);
    c->before = dot(c->normal, s->y, s->system->layout.length) - c->level;
    c->after = dot(c->normal, s->y_next, s->system->layout.length) - c->level;
    if (c->before < 0 && c->after >= 0) return 1;
    return rise > 0 && fall > 0 && fabs(c->before) <= 2 * s->h * larger(rise, fall);
}

/* Rises through zero at a crossing. The ends are exact, so neighbouring steps agree on them. */
static double signal_at(const Section *c, const Stepper *s, double theta) {
    double value[MOST_TERMS], rate[MOST_TERMS], sum = 0;
    if (theta == 0) return c->peaks ? -c->along[0] : c->before;
    if (theta == 1) return c->peaks ? -c->along[s->tableau->stages] : c->after;
    s->tableau->dense_weights(s->tableau, theta, value, rate);
    for (int j = 0; j < s->tableau->dense_stages; j++)
        sum += (c->peaks ? rate[j] : value[j]) * c->along[j];
    return c->peaks ? -sum : c->before + s->h * sum;
}

static double bisect(const Section *c, const Stepper *s, double below, double above) {
    while (above - below > DBL_EPSILON) {
        double middle = (below + above) / 2;
        if (signal_at(c, s, middle) < 0)
            below = middle;
        else
            above = middle;
    }
    return above;
}

/* The interpolant's slope is an order less accurate than the interpolant. Newton's method moves
   its zero to that of the true right-hand side. */
static double polish_peak(Section *c, Stepper *s, double theta, double *y) {
    const size_t length = s->system->layout.length;
    const double nudge = 1e-4;
    double bend = (signal_at(c, s, theta + nudge) - signal_at(c, s, theta - nudge)) / (2 * nudge);
    for (int turn = 0; turn < POLISHES; turn++) {
        stepper_interpolate(s, theta, length, y);
        system_slope(s->system, s->t + theta * s->h, &(Combination){.base = y}, 0, c->slope);
        double shift = dot(c->normal, c->slope, length) / bend;
        if (!(fabs(shift) < MOST_POLISH)) break;
        theta = fmin(fmax(theta + shift, 0), 1);
        if (fabs(shift) < 1e-12) break;
    }
    return theta;
}

static int record(Section *c, const Layout *layout, double t, const double *y) {
    size_t width = 1 + layout->species * layout->cells + layout->shared;
    if (c->count == c->capacity) {
        double *grown = realloc(c->records, (2 * c->capacity + 1) * width * sizeof(double));
        if (!grown) return 0;
        c->records = grown;
        c->capacity = 2 * c->capacity + 1;
    }
    c->records[c->count * width] = t;
    unpack(layout, y, c->records + c->count++ * width + 1);
    return 1;
}

int section_search(Section *c, Stepper *s, int first_step, double *y, double *stop) {
    const Layout *layout = &s->system->layout;
    project_slopes(c, s, s->tableau->stages + 1, s->tableau->dense_stages);
    double right = signal_at(c, s, 0);
    for (int sample = 1; sample <= SAMPLES; sample++) {
        double left = right;
        right = signal_at(c, s, (double)sample / SAMPLES);
        if (!(left < 0 && right >= 0)) continue;
        double theta = bisect(c, s, (sample - 1.0) / SAMPLES, (double)sample / SAMPLES);
        /* A stiff right-hand side magnifies the interpolant's error, and would spoil its peak. */
        if (c->peaks && !s->tableau->implicit) theta = polish_peak(c, s, theta, y);
        stepper_interpolate(s, theta, layout->length, y);
        /* A run that starts on the section may start a rounding error short of it. */
        if (first_step && sample == 1 && scaled_distance(s, 0, y, s->y) <= 1) continue;
        if (!record(c, layout, theta == 1 ? s->t_next : s->t + theta * s->h, y)) return 0;
        if (c->count == c->stop_after) {
            *stop = theta;
            break;
        }
    }
    return 1;
}
