/* The new state and its error, which use the same slopes and so are formed in one pass. */
#include <float.h>

#include "stepper.h"

/* How many slopes make up the solution and the rough one, in DOP853 and in Radau. As constants they
   let the loops over the slopes unroll. */
#define EXPLICIT_COUNTS 8, 3
#define IMPLICIT_COUNTS 6, 0

static void add_slope(Finish *f, const Stepper *s, int j, const double *slope) {
    const Tableau *tableau = s->tableau;
    const double solution = tableau->a[tableau->stages][j];
    f->slope[f->count] = slope;
    f->solution[f->count] = s->h * solution;
    f->error[f->count] = s->h * tableau->error[j];
    f->rough[f->count++] = s->h * tableau->rough[j];
}

void finish_prepare(Finish *f, const Stepper *s, double *const *slopes) {
    const Tableau *tableau = s->tableau;
    f->count = 0;
    f->rtol = s->rtol;
    for (int j = 0; j < tableau->stages; j++)
        if (tableau->rough[j] != 0) add_slope(f, s, j, slopes[j]);
    f->has_rough = f->count > 0;
    for (int j = 0; j < tableau->stages; j++)
        if (tableau->rough[j] == 0 && (tableau->a[tableau->stages][j] || tableau->error[j]))
            add_slope(f, s, j, slopes[j]);
}

/* Advance one row, and add the squares of both scaled error estimates by lane. The slopes start at
   `at`. A state that is not finite makes the first sum NaN. The estimates follow the store to
   y_next, which may alias the slopes for all that GCC knows; so it keeps them in registers. */
INLINE void advance_row(const Finish *f, const int count, const int rough_count, size_t at,
                        const double *y, double *y_next, double atol, double *fine, double *rough) {
    EACH_LANE(l) {
        double slope[MOST_TERMS], start = y[l];
        UNROLLED for (int j = 0; j < count; j++) slope[j] = f->slope[j][at + l];
        double change = f->solution[0] * slope[0];
        UNROLLED for (int j = 1; j < count; j++) change += f->solution[j] * slope[j];
        const double next = y_next[l] = start + change;
        double error = f->error[0] * slope[0], rough_error = rough_count ? change : 0;
        UNROLLED for (int j = 1; j < count; j++) error += f->error[j] * slope[j];
        UNROLLED for (int j = 0; j < rough_count; j++) rough_error -= f->rough[j] * slope[j];
        const double per_tolerance = 1 / (atol + f->rtol * larger(fabs(start), fabs(next)));
        error = error * per_tolerance + (next - next);
        rough_error *= per_tolerance;
        fine[l] += error * error;
        rough[l] += rough_error * rough_error;
    }
}

/* Hairer's blend of the two estimates, which behaves like one of the method's own order. */
INLINE double squared_error(double fine, double rough, size_t variables) {
    return fine * (fine / ((fine + 0.01 * rough) * variables + DBL_MIN));
}

INLINE double worst_cell(const Finish *given, const int count, const int rough_count, size_t at,
                         const double *y, double *y_next, size_t n, size_t blocks, double atol) {
    double worst[LANES] = {0}, poison[LANES] = {0};
    Finish f; /* a copy that no store can touch */
    f.rtol = given->rtol;
    UNROLLED for (int j = 0; j < count; j++) {
        f.slope[j] = given->slope[j] + at;
        f.solution[j] = given->solution[j], f.error[j] = given->error[j];
        f.rough[j] = given->rough[j];
    }
    for (size_t i = 0; i < blocks * n * LANES;) {
        double fine[LANES] = {0}, rough[LANES] = {0};
        const size_t end = i + n * LANES;
        do advance_row(&f, count, rough_count, i, y + i, y_next + i, atol, fine, rough);
        while ((i += LANES) < end);
        EACH_LANE(l) {
            double error = squared_error(fine[l], rough[l], n);
            worst[l] = larger(error, worst[l]);
            poison[l] += error - error;
        }
    }
    return lane_max(worst) + lane_sum(poison);
}

WIDE double finish_cells(const Finish *f, size_t at, const double *y, double *y_next, size_t n,
                         size_t blocks, double atol) {
    return f->has_rough ? worst_cell(f, EXPLICIT_COUNTS, at, y, y_next, n, blocks, atol)
                        : worst_cell(f, IMPLICIT_COUNTS, at, y, y_next, n, blocks, atol);
}

WIDE double finish_shared(const Finish *f, const Stepper *s, size_t copy) {
    const Layout *layout = &s->system->layout;
    double fine[LANES] = {0}, rough[LANES] = {0};
    for (size_t i = copy * layout->length + layout->shared_at; i < (copy + 1) * layout->length;
         i += LANES)
        if (f->has_rough)
            advance_row(f, EXPLICIT_COUNTS, i, s->y + i, s->y_next + i, s->atol[copy], fine, rough);
        else
            advance_row(f, IMPLICIT_COUNTS, i, s->y + i, s->y_next + i, s->atol[copy], fine, rough);
    return squared_error(lane_sum(fine), lane_sum(rough), layout->shared);
}

double finish_step(const Stepper *s) {
    const Layout *layout = &s->system->layout;
    double worst = 0, poison = 0;
    Finish finish;
    finish_prepare(&finish, s, s->slopes);
    for (size_t copy = 0, at = 0; copy <= layout->directions; copy++, at += layout->length) {
        double cells = finish_cells(&finish, at, s->y + at, s->y_next + at, layout->species,
                                    layout->blocks, s->atol[copy]);
        double shared = finish_shared(&finish, s, copy);
        worst = larger(larger(cells, shared), worst);
        poison += 0 * (cells + shared);
    }
    return sqrt(worst) + poison;
}
