#include "stepper.h"

void stepper_allocate(Stepper *s, System *system, Arena *arena) {
    const Layout *layout = &system->layout;
    /* An odd number of cache lines apart, so that the arrays do not compete for cache sets. */
    size_t stride = (layout->total / LANES | 1) * LANES;
    s->system = system;
    s->atol_length = layout->species * LANES + layout->length - layout->shared_at;
    s->atol = arena_take(arena, (1 + layout->directions) * s->atol_length);
    if (has_elements(system)) s->sizes = arena_take(arena, layout->total);
    s->y = arena_reserve(arena, (2 + MOST_TERMS) * stride);
    if (arena->exhausted) return;
    s->y_next = s->y + stride;
    for (int j = 0; j < MOST_TERMS; j++) s->slopes[j] = s->y + (2 + j) * stride;
    for (double *array = s->y; array <= s->slopes[MOST_TERMS - 1]; array += stride)
        for (size_t at = 0; at < layout->total; at += layout->length)
            clear_shared(layout, array + at);
}

void stepper_set_tolerances(Stepper *s, double rtol, const double *atol) {
    const Layout *layout = &s->system->layout;
    const size_t block = layout->species * LANES;
    s->rtol = rtol;
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        double *own = s->atol + copy * s->atol_length;
        for (size_t i = 0; i < block; i++) own[i] = atol[i / LANES];
        atol += layout->species;
        for (size_t q = 0; block + q < s->atol_length; q++)
            own[block + q] = q < layout->shared ? atol[q] : 1;
        atol += layout->shared;
    }
}

WIDE double part_distance(const Stepper *s, size_t copy, const double *a, const double *b,
                          const double *y, size_t in_cells, size_t length) {
    static const double zeros[LANES];
    const double rtol = s->rtol, *atol = atol_of(s, copy), *shared = shared_atol_of(s, copy);
    double most[LANES] = {0};
    for (size_t i = 0; i < length; i += LANES, atol += LANES) {
        const double *from = b ? b + i : zeros;
        if (atol == shared && i < in_cells) atol = atol_of(s, copy);
        EACH_LANE(l)
            most[l] = larger(fabs(a[i + l] - from[l]) / (atol[l] + rtol * fabs(y[i + l])), most[l]);
    }
    return lane_max(most);
}

void stepper_measure(Stepper *s) {
    if (s->sizes) element_sizes(s->system, s->y, s->sizes);
}

void stepper_restore_slope(Stepper *s) {
    if (s->lacks_slopes)
        system_slope(s->system, s->t, &(Combination){.base = s->y}, 1, s->slopes[0]);
    s->lacks_slopes = 0;
}

void weigh(double *const *slopes, const double *weights, int count, double h, Combination *sum) {
    int used = 0;
    for (int j = 0; j < count; j++)
        if (weights[j] != 0) {
            sum->term[used] = slopes[j];
            sum->weight[used++] = h * weights[j];
        }
    sum->count = used;
}

void weigh_dense(const Stepper *s, double *const *slopes, double theta, Combination *at) {
    double value[MOST_TERMS], rate[MOST_TERMS];
    s->tableau->dense_weights(s->tableau, theta, value, rate);
    weigh(slopes, value, s->tableau->dense_stages, s->h, at);
}

static void weigh_slopes(const Stepper *s, const double *weights, int count, Combination *sum) {
    weigh(s->slopes, weights, count, s->h, sum);
    sum->base = s->y;
}

static void weigh_stage(const Stepper *s, int stage, Combination *at) {
    weigh_slopes(s, s->tableau->a[stage], s->tableau->implicit ? s->tableau->stages : stage, at);
}

void stepper_stage_state(const Stepper *s, int stage, double *y) {
    Combination at;
    weigh_stage(s, stage, &at);
    combine(&at, 0, s->system->layout.length, y);
}

void stepper_evaluate(Stepper *s, int stage, double *slope) {
    Combination at;
    weigh_stage(s, stage, &at);
    system_slope(s->system, stepper_stage_time(s, stage), &at, 1, slope);
}

static void evaluate_stage(Stepper *s, int stage) {
    stepper_evaluate(s, stage, s->slopes[stage]);
    s->slopes_known = stage + 1;
}

double stepper_attempt(Stepper *s, double t_next) {
    s->t_next = t_next;
    s->h = t_next - s->t;
    for (int stage = 1; stage < s->tableau->stages; stage++) evaluate_stage(s, stage);
    return finish_step(s);
}

int stepper_close(Stepper *s) {
    double *slope = s->slopes[s->tableau->stages];
    system_slope(s->system, s->t_next, &(Combination){.base = s->y_next}, 1, slope);
    s->slopes_known = s->tableau->stages + 1;
    return all_finite(slope, s->system->layout.total);
}

int stepper_prepare_dense(Stepper *s) {
    for (int stage = s->slopes_known; stage < s->tableau->dense_stages; stage++) {
        evaluate_stage(s, stage);
        if (!all_finite(s->slopes[stage], s->system->layout.total)) return 0;
    }
    return 1;
}

static void swap(double **a, double **b) {
    double *kept = *a;
    *a = *b;
    *b = kept;
}

void stepper_commit(Stepper *s) {
    swap(&s->y, &s->y_next);
    swap(&s->slopes[0], &s->slopes[s->tableau->stages]);
    s->t = s->t_next;
    s->slopes_known = 1;
}

/* The cubic through the ends and their slopes, plus the tableau's corrections, nested in theta and
   1 - theta by turns. */
void hermite_weights(const Tableau *tableau, double theta, double *value, double *rate) {
    for (int j = 0; j < tableau->dense_stages; j++) {
        double whole = tableau->a[tableau->stages][j], first = j == 0, last = j == tableau->stages;
        double cubic[3] = {whole, first - whole, 2 * whole - first - last}, p = 0, dp = 0;
        for (int row = 2 + tableau->dense_rows; row >= 0; row--) {
            double factor = row % 2 ? 1 - theta : theta;
            p += row < 3 ? cubic[row] : tableau->dense[row - 3][j];
            dp = dp * factor + (row % 2 ? -p : p);
            p *= factor;
        }
        value[j] = p;
        rate[j] = dp;
    }
}

void stepper_interpolate(const Stepper *s, double theta, size_t length, double *out) {
    Combination at = {.base = theta < 1 ? s->y : s->y_next};
    if (theta < 1) weigh_dense(s, s->slopes, theta, &at);
    combine(&at, 0, length, out);
}

int stepper_find_fault(const Stepper *s, double *t, double *y) {
    if (s->lacks_slopes) return 0;
    int stage = 0;
    while (stage < s->slopes_known && all_finite(s->slopes[stage], s->system->layout.total))
        stage++;
    if (stage == s->slopes_known) {
        if (!s->tableau->implicit || !s->faulty_stage) return 0;
        stage = s->faulty_stage;
    }
    stepper_stage_state(s, stage, y);
    *t = stepper_stage_time(s, stage);
    return 1;
}
