/* The new state and its error, which use the same slopes and so are formed in one pass. */
#include <float.h>

#include "stepper.h"

void finish_prepare(Finish *f, const Stepper *s, double *const *slopes) {
    const Tableau *tableau = s->tableau;
    const double *solution = tableau->a[tableau->stages];
    f->count = 0;
    f->rtol = s->rtol;
    for (int j = 0; j < tableau->stages; j++)
        if (solution[j] != 0 || tableau->error[j] != 0 || tableau->rough_error[j] != 0) {
            f->slope[f->count] = slopes[j];
            f->solution[f->count] = s->h * solution[j];
            f->error[f->count] = s->h * tableau->error[j];
            f->rough_error[f->count++] = s->h * tableau->rough_error[j];
        }
}

/* Advance one row, and add the squares of both scaled error estimates by lane. The slopes start at
   `at`. A state that is not finite makes the first sum NaN. */
INLINE void advance_row(const Finish *restrict f, const int count, size_t at,
                        const double *restrict y, double *restrict y_next, double atol,
                        double *restrict fine, double *restrict rough) {
    EACH_LANE(l) {
        double slope = f->slope[0][at + l];
        double change = f->solution[0] * slope, error = f->error[0] * slope;
        double rough_error = f->rough_error[0] * slope;
        UNROLLED for (int j = 1; j < count; j++) {
            slope = f->slope[j][at + l];
            change += f->solution[j] * slope;
            error += f->error[j] * slope;
            rough_error += f->rough_error[j] * slope;
        }
        double next = y[l] + change;
        double per_tolerance = 1 / (atol + f->rtol * larger(fabs(y[l]), fabs(next)));
        y_next[l] = next;
        error = error * per_tolerance + 0 * next;
        rough_error *= per_tolerance;
        fine[l] += error * error;
        rough[l] += rough_error * rough_error;
    }
}

/* Hairer's blend of the two estimates, which behaves like one of the method's own order. */
INLINE double squared_error(double fine, double rough, size_t variables) {
    return fine * (fine / ((fine + 0.01 * rough) * variables + DBL_MIN));
}

INLINE double worst_cell(const Finish *restrict f, const int count, size_t at, const double *y,
                         double *y_next, size_t n, size_t blocks, double atol) {
    double worst[LANES] = {0}, poison[LANES] = {0};
    for (size_t b = 0, i = 0; b < blocks; b++) {
        double fine[LANES] = {0}, rough[LANES] = {0};
        for (size_t row = 0; row < n; row++, i += LANES)
            advance_row(f, count, at + i, y + i, y_next + i, atol, fine, rough);
        EACH_LANE(l) {
            double error = squared_error(fine[l], rough[l], n);
            worst[l] = larger(error, worst[l]);
            poison[l] += 0 * error;
        }
    }
    return lane_max(worst) + lane_sum(poison);
}

WIDE double finish_cells(const Finish *f, size_t at, const double *y, double *y_next, size_t n,
                         size_t blocks, double atol) {
    /* Radau has six slopes in it and DOP853 eight; a constant count lets their loop unroll. */
    if (f->count == 6) return worst_cell(f, 6, at, y, y_next, n, blocks, atol);
    if (f->count == 8) return worst_cell(f, 8, at, y, y_next, n, blocks, atol);
    return worst_cell(f, f->count, at, y, y_next, n, blocks, atol);
}

WIDE double finish_shared(const Finish *f, const Stepper *s, size_t copy) {
    const Layout *layout = &s->system->layout;
    double fine[LANES] = {0}, rough[LANES] = {0};
    for (size_t i = copy * layout->length + layout->shared_at; i < (copy + 1) * layout->length;
         i += LANES)
        if (f->count == 8)
            advance_row(f, 8, i, s->y + i, s->y_next + i, s->atol[copy], fine, rough);
        else
            advance_row(f, f->count, i, s->y + i, s->y_next + i, s->atol[copy], fine, rough);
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
