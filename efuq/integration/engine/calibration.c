/* Weights under which a sample reproduces known totals, as in survey sampling. What the cells give
   to the coupling in one step spans, very nearly, what they give in the next. */
#include "predictor.h"

#define ROUND_OFF 1e-14   /* of a row: what is left of it below this is noise */
#define LONGEST_MOVE 50.0 /* of the weights, for one row; the sample lacks what needs more */

WIDE static void add_multiple(double factor, const double *restrict from, size_t size,
                              double *restrict to) {
    for (size_t i = 0; i < size; i += LANES) EACH_LANE(l) to[i + l] += factor * from[i + l];
}

void calibrate(const double *terms, size_t stride, const double *targets, int rows, size_t size,
               double *basis, double *weights) {
    size_t known = 1;
    for (size_t i = 0; i < size; i++) basis[i] = 1 / sqrt((double)size);
    /* The latest stage says most about the next step. */
    for (int row = rows - 1; row >= 0; row--) {
        const double *term = terms + row * stride;
        double *fresh = basis + known * size;
        memcpy(fresh, term, size * sizeof(double));
        /* Twice, as the rows are nearly parallel. */
        for (int turn = 0; turn < 2; turn++)
            for (size_t k = 0; k < known; k++)
                add_multiple(-dot(basis + k * size, fresh, size), basis + k * size, size, fresh);
        const double left = sqrt(dot(fresh, fresh, size));
        if (!(left > ROUND_OFF * sqrt(dot(term, term, size)))) continue;
        for (size_t i = 0; i < size; i++) fresh[i] /= left;
        const double move = (targets[row] - dot(term, weights, size)) / left;
        if (!(fabs(move) < LONGEST_MOVE / sqrt((double)size))) continue;
        add_multiple(move, fresh, size, weights);
        known++;
    }
}
