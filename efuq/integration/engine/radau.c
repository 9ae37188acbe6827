/* The implicit scheme for stiff systems: Radau IIA collocation at five nodes, of order 9. After
   Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. */
#include <float.h>

#include "arrow.h"
#include "scheme.h"

#define NODES 5
#define MOST_ITERATIONS 8
#define NEWTON_TOLERANCE 0.02 /* of the step's */
#define HALVING_ERROR 17.0    /* makes the controller halve a step whose iteration failed */
#define LARGEST_OFFSET 100.0  /* in tolerances */
#define FIRST_RATE (NODES + 2) /* the slopes from here on hold the stages' right-hand sides */

static const double ABSCISSAE[NODES] = {0.05710419611451768, 0.27684301363812383,
                                        0.5835904323689168, 0.8602401356562194, 1.0};

/* The method's matrix is T diag(eigenvalues) T^-1, with complex numbers as pairs. One eigenvalue is
   real and stands first, and one of each conjugate pair is listed. */
static const double EIGENVALUES[SHIFTS][2] = {
    {0.15906584442746885, 0.0}, {0.13317907701829962, 0.07499451183581857},
    {0.06506577854574366, 0.11646852774031702},
};
/* Rows of T^-1. */
static const double FROM_STAGES[SHIFTS][NODES][2] = {
    {{30.041567721544435, 0.0}, {13.865107856271386, 0.0}, {3.48000277479517, 0.0},
     {-1.0320087978252688, 0.0}, {0.8043030450739918, 0.0}},
    {{18.203624846808353, -4.74426680884875}, {9.573412289773113, 5.343975690707872},
     {0.09483034477638946, 1.0548734398662005}, {0.05463519094160979, 1.3325198691547215},
     {-0.2926672836505466, -0.5770746777086458}},
    {{-3.2044445363657608, 2.2473859981554885}, {-2.7543923625228253, -2.389437911639404},
     {1.820641619099121, -0.6262453668816322}, {-0.629989680436409, 0.7100010883462717},
     {0.1635616463972216, -0.26977661748209}},
};
/* Columns of T, doubled for a pair. */
static const double TO_STAGES[NODES][SHIFTS][2] = {
    {{0.01251758622050107, 0.0}, {0.020834956185050296, 0.02544781613811644},
     {0.017081092346258125, -0.07950772296491487}},
    {{0.0014916701518953852, 0.0}, {0.013919897225117129, -0.044849193250568985},
     {-0.08367538868535396, 0.15732112789145203}},
    {{0.07298187638808715, 0.0}, {-0.03521066431381415, -0.1484779823385964},
     {0.384480441848093, -0.17128217262492995}},
    {{0.3800914400035678, 0.0}, {-0.7398476506557835, -0.3624488484301629},
     {-0.6302294966943885, -0.7784087454017528}},
    {{0.9219789736812106, 0.0}, {-1.8151264097992152, 0.0}, {-1.667741905714459, 0.0}},
};

/* As a tableau, slope 0 is that at the start, slopes 1 to NODES are the unknowns, and the last one
   is repeated as the slope at the end. */
typedef struct {
    Arrow arrow;
    Tableau tableau;
    double *modes[MODES];      /* vectors: a correction in the eigenvector basis */
    double factored_h;         /* the step that the factors belong to, or 0 */
    double known_t, known_h;   /* the step whose slopes are at hand, if known_h is not 0 */
    double rate;               /* of the last iteration's convergence */
    double refused, refused_t; /* the last attempt's error, and its start */
} Radau;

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

static void fill_tableau(Tableau *t) {
    double unused[MOST_TERMS];
    *t = (Tableau){.stages = NODES + 1, .dense_stages = NODES + 2, .error_order = NODES + 1,
                   .implicit = 1, .dense_weights = collocation_weights};
    for (int row = 1; row <= NODES + 1; row++) {
        t->c[row] = row > NODES ? 1 : ABSCISSAE[row - 1];
        collocation_weights(t, t->c[row], t->a[row], unused);
    }
}

static void *create(const Scheme *scheme, const StepContext *c, Arena *arena) {
    System *system = c->stepper->system;
    Radau *r = ARENA_NEW(arena, Radau);
    if (arena->exhausted) return NULL;
    fill_tableau(&r->tableau);
    arrow_allocate(&r->arrow, system, c->workers, arena);
    for (int i = 0; i < MODES; i++) r->modes[i] = arena_take(arena, system->layout.length);
    return r;
}

static void forget_steps(Radau *r) { r->factored_h = r->known_h = 0; }

static void enter(void *self, Stepper *s) {
    Radau *r = self;
    s->tableau = &r->tableau;
    r->refused = 0;
    forget_steps(r);
}

/* The last step size, if that saves factoring at little loss. */
static double adjust_step(const void *self, double h) {
    const Radau *r = self;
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

static void shifts_for(double h, double shifts[SHIFTS][2]) {
    for (int e = 0; e < SHIFTS; e++) {
        const double re = EIGENVALUES[e][0], im = EIGENVALUES[e][1];
        shifts[e][0] = re / (h * (re * re + im * im));
        shifts[e][1] = -im / (h * (re * re + im * im));
    }
}

/* The Jacobian in the middle of the step serves all stages best. */
static void factor(Radau *r, const StepContext *c) {
    const Stepper *s = c->stepper;
    const double theta = r->known_h ? 0.5 : 0;
    double shifts[SHIFTS][2];
    shifts_for(s->h, shifts);
    stepper_interpolate(s, theta, s->system->layout.length, c->scratch);
    arrow_factor(&r->arrow, c->pool, s->t + theta * s->h, c->scratch, shifts);
    r->factored_h = s->h;
}

/* The stages' residuals in the basis that parts them, times the shifts. */
WIDE static void to_modes(const Radau *r, const Stepper *s, size_t offset) {
    double shifts[SHIFTS][2], mix[MODES][NODES];
    shifts_for(r->factored_h, shifts);
    for (int e = 0; e < SHIFTS; e++)
        for (int j = 0; j < NODES; j++) {
            const double *entry = FROM_STAGES[e][j];
            mix[first_mode(e)][j] = shifts[e][0] * entry[0] - shifts[e][1] * entry[1];
            if (e) mix[2 * e][j] = shifts[e][0] * entry[1] + shifts[e][1] * entry[0];
        }
    for (size_t i = 0; i < s->system->layout.length; i += LANES) EACH_LANE(l) {
        double residual[NODES];
        UNROLLED for (int j = 0; j < NODES; j++)
            residual[j] = s->slopes[FIRST_RATE + j][offset + i + l] -
                          s->slopes[1 + j][offset + i + l];
        UNROLLED for (int m = 0; m < MODES; m++) {
            double sum = 0;
            UNROLLED for (int j = 0; j < NODES; j++) sum += mix[m][j] * residual[j];
            r->modes[m][i + l] = sum;
        }
    }
}

/* Add the correction to the slopes. Returns the most that it moves a stage, in tolerances. */
WIDE static double correct(const Radau *r, const Stepper *s, size_t copy) {
    double mix[NODES][MODES], a[NODES][NODES], most[LANES] = {0}, poison[LANES] = {0};
    const Layout *layout = &s->system->layout;
    const size_t offset = copy * layout->length;
    const double rtol = s->rtol, *sizes = sizes_of(s) + offset;
    const double *atol = atol_of(s, copy), *shared = shared_atol_of(s, copy);
    for (int j = 0; j < NODES; j++) {
        for (int m = 0; m < MODES; m++) {
            const double *entry = TO_STAGES[j][(m + 1) / 2];
            mix[j][m] = m && m % 2 == 0 ? -entry[1] : entry[0];
        }
        for (int k = 0; k < NODES; k++) a[j][k] = s->h * r->tableau.a[1 + j][1 + k];
    }
    for (size_t i = 0; i < layout->length; i += LANES, atol += LANES) {
        if (atol == shared && i < layout->shared_at) atol = atol_of(s, copy);
        EACH_LANE(l) {
            double change[NODES], moved = 0, size = sizes[i + l], end = s->y[offset + i + l];
            UNROLLED for (int j = 0; j < NODES; j++) {
                change[j] = 0;
                UNROLLED for (int m = 0; m < MODES; m++)
                    change[j] += mix[j][m] * r->modes[m][i + l];
                end += a[NODES - 1][j] * (s->slopes[1 + j][offset + i + l] += change[j]);
            }
            UNROLLED for (int j = 0; j < NODES; j++) {
                double sum = 0;
                UNROLLED for (int k = 0; k < NODES; k++) sum += a[j][k] * change[k];
                moved = larger(fabs(sum), moved);
            }
            most[l] = larger(moved / (atol[l] + rtol * larger(fabs(size), fabs(end))), most[l]);
            poison[l] += 0 * end;
        }
    }
    return lane_max(most) + lane_sum(poison);
}

/* One simplified Newton step on the state and its tangents, which share the factors. */
static double iterate(Radau *r, Stepper *s, ThreadPool *pool) {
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
        arrow_solve(&r->arrow, pool, copy && s->system->hold_coupling, r->modes);
        double moved = correct(r, s, copy);
        if (isnan(moved)) return INFINITY;
        largest = larger(moved, largest);
    }
    return largest;
}

/* 1 if the iteration converged, 0 if not, and -1 if it left the domain of a rate. */
static int converge(Radau *r, Stepper *s, ThreadPool *pool) {
    const double tolerance = larger(NEWTON_TOLERANCE, 10 * DBL_EPSILON / s->rtol);
    /* Tangents only start to settle once the state has. */
    const int grace = s->system->layout.directions ? 2 : 1;
    double last = 0;
    r->rate = 0;
    for (int count = 0; count < MOST_ITERATIONS; count++) {
        double moved = iterate(r, s, pool);
        if (!isfinite(moved)) return isnan(moved) ? -1 : 0;
        if (count) r->rate = moved / last;
        if (moved <= tolerance / 10) return 1;
        if (count && r->rate < 1 && moved * r->rate <= tolerance * (1 - r->rate)) return 1;
        if (count >= grace && moved * pow(r->rate, MOST_ITERATIONS - count) > tolerance) return 0;
        last = moved;
    }
    return 0;
}

/* A step may end a little off the slow solution. The next one falls back onto it at once, and its
   estimate holds that offset however short it is. Such a step is sound. */
static double without_offset(Radau *r, const Stepper *s, double error) {
    const int lasts = r->refused > 1 && r->refused_t == s->t && fabs(error / r->refused - 1) < 0.1;
    r->refused = error, r->refused_t = s->t;
    return lasts && error < LARGEST_OFFSET && s->h * r->arrow.fastest > 100 ? fmin(error, 1) : error;
}

static double attempt(void *self, const StepContext *c, double t_next) {
    Radau *r = self;
    Stepper *s = c->stepper;
    stepper_restore_slope(s);
    s->t_next = t_next;
    s->h = t_next - s->t;
    s->faulty_stage = 0;
    predict(r, s);
    if (!(r->rate < 0.01 && fabs(s->h - r->factored_h) <= 1e-6 * s->h)) factor(r, c);
    int outcome = converge(r, s, c->pool);
    if (outcome != 1) {
        forget_steps(r);
        s->unsolved = 1;
        return outcome ? NAN : HALVING_ERROR;
    }
    r->known_t = s->t;
    r->known_h = s->h;
    memcpy(s->slopes[NODES + 1], s->slopes[NODES], s->system->layout.total * sizeof(double));
    s->slopes_known = NODES + 2;

    /* The estimate is the polynomial's jump in slope at the start. It is not damped in the stiff
       directions, as is usual, because it must also bound the error between the nodes. */
    Tableau *tableau = &r->tableau;
    tableau->error[0] = EIGENVALUES[0][0];
    for (int j = 0; j < NODES; j++) tableau->error[1 + j] = -EIGENVALUES[0][0] * lagrange(j, 0);
    return without_offset(r, s, finish_step(s));
}

static double fastest_rate(const void *self) { return ((const Radau *)self)->arrow.fastest; }

const Scheme radau_scheme = {
    .is_implicit = 1, .create = create, .enter = enter, .adjust_step = adjust_step,
    .attempt = attempt, .interpolate = interpolate_slopes, .fastest_rate = fastest_rate,
};
