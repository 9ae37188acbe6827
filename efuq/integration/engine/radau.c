/* After Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. */
#include "radau.h"

#include <float.h>

#define MOST_ITERATIONS 8
#define NEWTON_TOLERANCE 0.02 /* of the step's */
#define HALVING_ERROR 17.0    /* makes the controller halve a step whose iteration failed */
#define FIRST_RATE (NODES + 2) /* the slopes from here on hold the stages' right-hand sides */

static const double ABSCISSAE[NODES] = {0.05710419611451768, 0.27684301363812383,
                                        0.5835904323689168, 0.8602401356562194, 1.0};

static double lagrange(int node, double x) {
    double product = 1;
    for (int k = 0; k < NODES; k++)
        if (k != node) product *= (x - ABSCISSAE[k]) / (ABSCISSAE[node] - ABSCISSAE[k]);
    return product;
}

/* The slope is the polynomial through the stages. Three Gauss points integrate it exactly. */
static void collocation_weights(const Tableau *tableau, double theta, double *value, double *rate) {
    const double offset = 0.3872983346207417; /* sqrt(15) / 10 */
    for (int j = 0; j < tableau->dense_stages; j++) value[j] = rate[j] = 0;
    for (int j = 0; j < NODES; j++) {
        double sides = lagrange(j, theta * (0.5 - offset)) + lagrange(j, theta * (0.5 + offset));
        value[1 + j] = theta * (5 * sides + 8 * lagrange(j, theta / 2)) / 18;
        rate[1 + j] = lagrange(j, theta);
    }
}

void radau_tableau(Tableau *t) {
    double unused[MOST_TERMS];
    *t = (Tableau){.stages = NODES + 1, .dense_stages = NODES + 2, .error_order = NODES + 1,
                   .implicit = 1, .dense_weights = collocation_weights};
    for (int row = 1; row <= NODES + 1; row++) {
        t->c[row] = row > NODES ? 1 : ABSCISSAE[row - 1];
        collocation_weights(t, t->c[row], t->a[row], unused);
    }
}

void radau_allocate(Radau *r, System *system, Arena *arena) {
    radau_tableau(&r->tableau);
    arrow_allocate(&r->arrow, system, arena);
    for (int i = 0; i < 2 * SHIFTS; i++) r->modes[i] = arena_take(arena, system->layout.length);
}

void radau_start(Radau *r) { r->factored_h = r->known_h = 0; }

double radau_preferred_step(const Radau *r, double h) {
    return r->rate < 0.01 && h > 0.9 * r->factored_h && h < 1.3 * r->factored_h ? r->factored_h : h;
}

/* Start from the last polynomial carried on, or else from a state that stands still. */
WIDE static void predict(const Radau *r, const Stepper *s) {
    double mix[NODES][NODES];
    double *const *slopes = s->slopes + 1;
    const size_t total = s->system->layout.total;
    if (!r->known_h) {
        for (int j = 0; j < NODES; j++) memset(slopes[j], 0, total * sizeof(double));
        return;
    }
    for (int j = 0; j < NODES; j++)
        for (int k = 0; k < NODES; k++)
            mix[j][k] = lagrange(k, (s->t - r->known_t + ABSCISSAE[j] * s->h) / r->known_h);
    for (size_t i = 0; i < total; i += LANES) EACH_LANE(l) {
        double old[NODES];
        UNROLLED for (int k = 0; k < NODES; k++) old[k] = slopes[k][i + l];
        UNROLLED for (int j = 0; j < NODES; j++) {
            double sum = 0;
            UNROLLED for (int k = 0; k < NODES; k++) sum += mix[j][k] * old[k];
            slopes[j][i + l] = sum;
        }
    }
}

static void shifts_for(const Radau *r, double h, double shifts[SHIFTS][2]) {
    for (int e = 0; e < SHIFTS; e++) {
        const double re = r->eigenvalues[e][0], im = r->eigenvalues[e][1];
        shifts[e][0] = re / (h * (re * re + im * im));
        shifts[e][1] = -im / (h * (re * re + im * im));
    }
}

/* The Jacobian in the middle of the step serves all stages best. */
static void factor(Radau *r, Stepper *s, double *y) {
    const double theta = r->known_h ? 0.5 : 0;
    double shifts[SHIFTS][2];
    shifts_for(r, s->h, shifts);
    stepper_interpolate(s, theta, s->system->layout.length, y);
    arrow_factor(&r->arrow, s->t + theta * s->h, y, shifts);
    r->factored_h = s->h;
}

/* The stages' residuals in the basis that parts them, times the shifts. */
WIDE static void to_modes(const Radau *r, const Stepper *s, size_t offset) {
    double shifts[SHIFTS][2], mix[2 * SHIFTS][NODES];
    shifts_for(r, r->factored_h, shifts);
    for (int e = 0; e < SHIFTS; e++)
        for (int j = 0; j < NODES; j++) {
            const double *entry = r->from_stages[e][j];
            mix[2 * e][j] = shifts[e][0] * entry[0] - shifts[e][1] * entry[1];
            mix[2 * e + 1][j] = shifts[e][0] * entry[1] + shifts[e][1] * entry[0];
        }
    for (size_t i = 0; i < s->system->layout.length; i += LANES) EACH_LANE(l) {
        double residual[NODES];
        UNROLLED for (int j = 0; j < NODES; j++)
            residual[j] = s->slopes[FIRST_RATE + j][offset + i + l] -
                          s->slopes[1 + j][offset + i + l];
        UNROLLED for (int m = 0; m < 2 * SHIFTS; m++) {
            double sum = 0;
            UNROLLED for (int j = 0; j < NODES; j++) sum += mix[m][j] * residual[j];
            r->modes[m][i + l] = sum;
        }
    }
}

/* Add the correction to the slopes. Returns the most that it moves a stage, in tolerances. */
WIDE static double correct(const Radau *r, const Stepper *s, size_t offset, double atol) {
    double mix[NODES][2 * SHIFTS], a[NODES][NODES], most[LANES] = {0}, poison[LANES] = {0};
    const double rtol = s->rtol;
    for (int j = 0; j < NODES; j++) {
        for (int m = 0; m < 2 * SHIFTS; m++)
            mix[j][m] = (m % 2 ? -1 : 1) * r->to_stages[j][m / 2][m % 2];
        for (int k = 0; k < NODES; k++) a[j][k] = s->h * r->tableau.a[1 + j][1 + k];
    }
    for (size_t i = 0; i < s->system->layout.length; i += LANES) EACH_LANE(l) {
        double change[NODES], moved = 0, start = s->y[offset + i + l], end = start;
        UNROLLED for (int j = 0; j < NODES; j++) {
            change[j] = 0;
            UNROLLED for (int m = 0; m < 2 * SHIFTS; m++)
                change[j] += mix[j][m] * r->modes[m][i + l];
            end += a[NODES - 1][j] * (s->slopes[1 + j][offset + i + l] += change[j]);
        }
        UNROLLED for (int j = 0; j < NODES; j++) {
            double sum = 0;
            UNROLLED for (int k = 0; k < NODES; k++) sum += a[j][k] * change[k];
            moved = larger(fabs(sum), moved);
        }
        most[l] = larger(moved / (atol + rtol * larger(fabs(start), fabs(end))), most[l]);
        poison[l] += 0 * end;
    }
    return lane_max(most) + lane_sum(poison);
}

/* One simplified Newton step on the state and its tangents, which share the factors. */
static double iterate(Radau *r, Stepper *s) {
    const Layout *layout = &s->system->layout;
    double largest = 0;
    for (int stage = 1; stage <= NODES; stage++) {
        double *rates = s->slopes[FIRST_RATE + stage - 1];
        stepper_evaluate(s, stage, rates);
        if (!all_finite(rates, layout->total)) {
            s->faulty_stage = stage;
            return NAN;
        }
    }
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        to_modes(r, s, copy * layout->length);
        const int held = copy && s->system->hold_coupling;
        for (int e = 0; e < SHIFTS; e++)
            arrow_solve(&r->arrow, e, held, r->modes[2 * e], r->modes[2 * e + 1]);
        double moved = correct(r, s, copy * layout->length, s->atol[copy]);
        if (isnan(moved)) return INFINITY;
        largest = larger(moved, largest);
    }
    return largest;
}

/* 1 if the iteration converged, 0 if not, and -1 if it left the domain of a rate. */
static int converge(Radau *r, Stepper *s) {
    const double tolerance = larger(NEWTON_TOLERANCE, 10 * DBL_EPSILON / s->rtol);
    /* Tangents only start to settle once the state has. */
    const int grace = s->system->layout.directions ? 2 : 1;
    double last = 0;
    r->rate = 0;
    for (int count = 0; count < MOST_ITERATIONS; count++) {
        double moved = iterate(r, s);
        if (!isfinite(moved)) return isnan(moved) ? -1 : 0;
        if (count) r->rate = moved / last;
        if (moved <= tolerance / 10) return 1;
        if (count && r->rate < 1 && moved * r->rate <= tolerance * (1 - r->rate)) return 1;
        if (count >= grace && moved * pow(r->rate, MOST_ITERATIONS - count) > tolerance) return 0;
        last = moved;
    }
    return 0;
}

double radau_attempt(Radau *r, Stepper *s, double t_next, double *y) {
    s->t_next = t_next;
    s->h = t_next - s->t;
    s->faulty_stage = 0;
    predict(r, s);
    if (!(r->rate < 0.01 && fabs(s->h - r->factored_h) <= 1e-6 * s->h)) factor(r, s, y);
    int outcome = converge(r, s);
    if (outcome != 1) {
        radau_start(r);
        return outcome ? NAN : HALVING_ERROR;
    }
    r->known_t = s->t;
    r->known_h = s->h;
    memcpy(s->slopes[NODES + 1], s->slopes[NODES], s->system->layout.total * sizeof(double));
    s->slopes_known = NODES + 2;

    /* The estimate is the polynomial's jump in slope at the start. It is not damped in the stiff
       directions, as is usual, because it must also bound the error between the nodes. */
    Tableau *tableau = &r->tableau;
    tableau->error[0] = r->eigenvalues[0][0];
    for (int j = 0; j < NODES; j++) tableau->error[1 + j] = -r->eigenvalues[0][0] * lagrange(j, 0);
    return finish_step(s);
}
