/* LU factors of the arrow's dense corner, which for a Galerkin system is the whole matrix. */
#include "arrow.h"

static void exchange(double *a, double *b, size_t count) {
    for (size_t i = 0; i < count; i++) {
        double kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

/* Leaves the reciprocal of each pivot on the diagonal. */
WIDE void corner_factor(double *matrix, size_t size, size_t *swaps) {
    const size_t width = 2 * size;
    for (size_t k = 0; k < size; k++) {
        double largest = -1;
        swaps[k] = k;
        for (size_t i = k; i < size; i++) {
            double entry = fabs(matrix[i * width + k]) + fabs(matrix[i * width + size + k]);
            if (entry > largest) largest = entry, swaps[k] = i;
        }
        exchange(matrix + k * width, matrix + swaps[k] * width, width);
        double *restrict top_re = matrix + k * width, *restrict top_im = top_re + size;
        double scale = 1 / (top_re[k] * top_re[k] + top_im[k] * top_im[k]);
        top_re[k] *= scale;
        top_im[k] *= -scale;
        for (size_t i = k + 1; i < size; i++) {
            double *restrict re = matrix + i * width, *restrict im = re + size;
            const double a = re[k] * top_re[k] - im[k] * top_im[k];
            const double b = re[k] * top_im[k] + im[k] * top_re[k];
            re[k] = a;
            im[k] = b;
            if (a == 0 && b == 0) continue;
            for (size_t j = k + 1; j < size; j++) {
                re[j] -= a * top_re[j] - b * top_im[j];
                im[j] -= a * top_im[j] + b * top_re[j];
            }
        }
    }
}

/* Take the row's product with columns [from, to) of the vector off its entry `at`. */
INLINE void subtract(const double *row, size_t size, size_t from, size_t to, size_t at, double *re,
                     double *im) {
    double sum_re[LANES] = {0}, sum_im[LANES] = {0};
    for (; from + LANES <= to; from += LANES) EACH_LANE(l) {
        sum_re[l] += row[from + l] * re[from + l] - row[size + from + l] * im[from + l];
        sum_im[l] += row[from + l] * im[from + l] + row[size + from + l] * re[from + l];
    }
    double a = lane_sum(sum_re), b = lane_sum(sum_im);
    for (; from < to; from++) {
        a += row[from] * re[from] - row[size + from] * im[from];
        b += row[from] * im[from] + row[size + from] * re[from];
    }
    re[at] -= a;
    im[at] -= b;
}

WIDE void corner_solve(const double *matrix, size_t size, const size_t *swaps, double *re,
                       double *im) {
    for (size_t k = 0; k < size; k++) {
        exchange(re + k, re + swaps[k], 1);
        exchange(im + k, im + swaps[k], 1);
        subtract(matrix + 2 * k * size, size, 0, k, k, re, im);
    }
    for (size_t k = size; k--;) {
        const double *row = matrix + 2 * k * size;
        subtract(row, size, k + 1, size, k, re, im);
        const double a = re[k], b = im[k];
        re[k] = a * row[k] - b * row[size + k];
        im[k] = a * row[size + k] + b * row[k];
    }
}
