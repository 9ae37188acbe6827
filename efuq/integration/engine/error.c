/* The new state and its error, which use the same slopes and so are formed in one pass. */
#include <float.h>

#include "stepper.h"

typedef struct {
    int count;
    const double *slope[MOST_TERMS];
    double solution[MOST_TERMS], error[MOST_TERMS], rough_error[MOST_TERMS];
} Terms;

/* Advance `rows` rows from `offset`, and sum the squares of both scaled error estimates by lane.
   A state that is not finite makes the first sum NaN. */
INLINE void advance_rows(const Stepper *s, const Terms *terms, const int count, double atol,
                         size_t offset, size_t rows, double *restrict fine,
                         double *restrict rough) {
    const double *restrict y = s->y, rtol = s->rtol;
    double *restrict y_next = s->y_next;
    EACH_LANE(l) fine[l] = rough[l] = 0;
    for (size_t i = offset; i < offset + rows * LANES; i += LANES) EACH_LANE(l) {
        double change = 0, error = 0, rough_error = 0;
        UNROLLED for (int j = 0; j < count; j++) {
            double slope = terms->slope[j][i + l];
            change += terms->solution[j] * slope;
            error += terms->error[j] * slope;
            rough_error += terms->rough_error[j] * slope;
        }
        double next = y[i + l] + change;
        double per_tolerance = 1 / (atol + rtol * larger(fabs(y[i + l]), fabs(next)));
        y_next[i + l] = next;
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

INLINE double worst_error(const Stepper *s, const Terms *terms, const int count) {
    const Layout *layout = &s->system->layout;
    const size_t n = layout->species, shared_rows = (layout->length - layout->shared_at) / LANES;
    double worst[LANES] = {0}, poison[LANES] = {0}, fine[LANES], rough[LANES];
    for (size_t copy = 0; copy <= layout->directions; copy++) {
        size_t offset = copy * layout->length;
        for (size_t b = 0; b < layout->blocks; b++, offset += n * LANES) {
            advance_rows(s, terms, count, s->atol[copy], offset, n, fine, rough);
            EACH_LANE(l) {
                double error = squared_error(fine[l], rough[l], n);
                worst[l] = larger(error, worst[l]);
                poison[l] += 0 * error;
            }
        }
        advance_rows(s, terms, count, s->atol[copy], offset, shared_rows, fine, rough);
        double error = squared_error(lane_sum(fine), lane_sum(rough), layout->shared);
        EACH_LANE(l) {
            worst[l] = larger(error, worst[l]);
            poison[l] += 0 * error;
        }
    }
    return sqrt(lane_max(worst)) + lane_sum(poison);
}

WIDE double finish_step(const Stepper *s) {
    const Tableau *tableau = s->tableau;
    const double *solution = tableau->a[tableau->stages];
    Terms terms = {0};
    for (int j = 0; j < tableau->stages; j++)
        if (solution[j] != 0 || tableau->error[j] != 0 || tableau->rough_error[j] != 0) {
            terms.slope[terms.count] = s->slopes[j];
            terms.solution[terms.count] = s->h * solution[j];
            terms.error[terms.count] = s->h * tableau->error[j];
            terms.rough_error[terms.count++] = s->h * tableau->rough_error[j];
        }
    /* Radau has six such slopes and DOP853 eight; a constant count lets their loop unroll. */
    if (terms.count == 6) return worst_error(s, &terms, 6);
    return terms.count == 8 ? worst_error(s, &terms, 8) : worst_error(s, &terms, terms.count);
}
