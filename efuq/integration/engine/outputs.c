/* States, and weighted means and standard deviations, at the output times. */
#include "observers.h"

/* Weighted sums of x - centre and of its square. */
WIDE static void sums_about(double centre, const double *x, const double *weights, size_t blocks,
                            double *linear, double *square) {
    double total[LANES] = {0}, total_square[LANES] = {0};
    for (size_t first = 0; first < blocks; first += CHUNK) {
        double part[LANES] = {0}, part_square[LANES] = {0};
        for (size_t b = first; b < smaller(first + CHUNK, blocks); b++) EACH_LANE(l) {
            double offset = x[b * LANES + l] - centre;
            part[l] += weights[b * LANES + l] * offset;
            part_square[l] += weights[b * LANES + l] * offset * offset;
        }
        EACH_LANE(l) {
            total[l] += part[l];
            total_square[l] += part_square[l];
        }
    }
    *linear = lane_sum(total);
    *square = lane_sum(total_square);
}

/* Two passes, so that a small spread about a large mean does not cancel. */
static void moments(const double *x, const double *weights, size_t blocks, double *mean,
                    double *std) {
    double linear, square;
    sums_about(x[0], x, weights, blocks, &linear, &square);
    double centre = x[0] + linear;
    sums_about(centre, x, weights, blocks, &linear, &square);
    double variance = square - linear * linear;
    *mean = centre + linear;
    *std = variance < 0 ? 0 : sqrt(variance);
}

static void copy_row(const double *from, size_t stride, size_t count, double *to) {
    for (size_t b = 0; b < count; b++)
        memcpy(to + b * LANES, from + b * stride * LANES, LANES * sizeof(double));
}

/* Lay out each requested quantity by cell in o->values. */
static void gather(Outputs *o, System *s, double t, const double *y) {
    const Layout *layout = &s->layout;
    const size_t n = layout->species, first_output = n + layout->shared;
    int derived = 0;
    for (size_t k = 0; k < o->row_count; k++) derived |= o->rows[k] >= first_output;
    if (derived) system_couple(s, t, y);
    for (size_t first = 0; first < layout->blocks; first += s->tile) {
        size_t count = smaller(s->tile, layout->blocks - first);
        const double *x = y + first * n * LANES;
        if (derived) system_kernel(s, OUTPUTS, t, first, count, x, s->out);
        for (size_t k = 0; k < o->row_count; k++) {
            double *to = o->values + (k * layout->blocks + first) * LANES;
            if (o->rows[k] < n)
                copy_row(x + o->rows[k] * LANES, n, count, to);
            else if (o->rows[k] >= first_output)
                copy_row(s->out + (o->rows[k] - first_output) * LANES, s->rows[OUTPUTS], count, to);
        }
    }
}

void outputs_record(Outputs *o, System *s, const double *y) {
    const Layout *layout = &s->layout;
    const size_t n = layout->species;
    if (o->states) unpack(layout, y, o->states + o->done * (n * layout->cells + layout->shared));
    if (o->row_count) gather(o, s, o->times[o->done], y);
    for (size_t k = 0; k < o->row_count; k++) {
        size_t row = o->rows[k], at = o->done * o->row_count + k;
        if (row >= n && row < n + layout->shared) {
            o->mean[at] = y[layout->shared_at + row - n];
            o->std[at] = 0;
        } else {
            moments(o->values + k * layout->blocks * LANES, s->weights, layout->blocks,
                    o->mean + at, o->std + at);
        }
    }
    o->done++;
}
