/* The sparse LU factors of eight cells at once, row by row, so that the slots are read in order.

   There is no pivoting, which lanes could not share. The factors only steer a Newton iteration that
   judges its own convergence, so a poor pivot costs a smaller step, and never accuracy.

   A number has `parts` rows of lanes: its real part, and for a complex shift its imaginary one. */
#include "arrow.h"

#define PAIR (2 * LANES)

INLINE void copy_number(const int parts, const double *from, double *to) {
    UNROLLED for (int part = 0; part < parts; part++)
        copy_lanes(from + part * LANES, to + part * LANES);
}

INLINE void multiply(const int parts, const double *a, const double *b, double *restrict to) {
    EACH_LANE(l) {
        to[l] = parts == 1 ? a[l] * b[l] : a[l] * b[l] - a[LANES + l] * b[LANES + l];
        if (parts == 2) to[LANES + l] = a[l] * b[LANES + l] + a[LANES + l] * b[l];
    }
}

INLINE void subtract_product(const int parts, const double *a, const double *b,
                             double *restrict from) {
    EACH_LANE(l) {
        from[l] -= a[l] * b[l];
        if (parts == 1) continue;
        from[l] += a[LANES + l] * b[LANES + l];
        from[LANES + l] = from[LANES + l] - a[l] * b[LANES + l] - a[LANES + l] * b[l];
    }
}

INLINE void invert_shifted(const int parts, const double *shift, double *pivot) {
    EACH_LANE(l) {
        const double re = pivot[l] + shift[0], im = parts == 1 ? 0 : pivot[LANES + l] + shift[1];
        const double scale = 1 / (parts == 1 ? re : re * re + im * im);
        pivot[l] = parts == 1 ? scale : re * scale;
        if (parts == 2) pivot[LANES + l] = -im * scale;
    }
}

/* Each row is worked on at full length in `work`, which it leaves at zero. */
INLINE void factor(const int parts, const Arrow *a, const double *jacobian, const double *shift,
                   double *slots, double *work) {
    static const double zero[PAIR];
    const System *s = a->system;
    const Elimination plan = s->elimination;
    const size_t size = a->species + a->coupled, step = parts * LANES;
    const size_t *lower = plan.starts, *upper = plan.starts + size;
    for (size_t row = 0; row < size; row++) {
        const size_t *own = s->row_starts + plan.order[row];
        for (size_t i = own[0]; i < own[1]; i++) {
            const double *entry = jacobian + s->entries[i] * LANES;
            double *to = work + plan.places[s->columns[i]] * step;
            EACH_LANE(l) to[l] = -usable(entry[l]);
        }
        for (size_t i = lower[row]; i < lower[row + 1]; i++) {
            const size_t k = plan.columns[i], end = upper[k + 1];
            double multiplier[PAIR];
            multiply(parts, work + k * step, slots + upper[k] * step, multiplier);
            copy_number(parts, multiplier, slots + i * step);
            copy_number(parts, zero, work + k * step);
            for (size_t j = upper[k] + 1; j < end; j++)
                subtract_product(parts, multiplier, slots + j * step, work + plan.columns[j] * step);
        }
        for (size_t j = upper[row]; j < upper[row + 1]; j++) {
            copy_number(parts, work + plan.columns[j] * step, slots + j * step);
            copy_number(parts, zero, work + plan.columns[j] * step);
        }
        if (row < a->species) invert_shifted(parts, shift, slots + upper[row] * step);
    }
}

WIDE void block_factor(const Arrow *a, size_t block, const double *jacobian,
                       const double shifts[SHIFTS][2], double *work) {
    memset(work, 0, work_length(a) * sizeof(double));
    factor(1, a, jacobian, shifts[0], factors_of(a, block, 0), work);
    for (int shift = 1; shift < SHIFTS; shift++)
        factor(2, a, jacobian, shifts[shift], factors_of(a, block, shift), work);
}

/* The factors of a large population come from memory, and are asked for this far ahead. */
#define AHEAD (32 * LANES)

INLINE void subtract_slot(const int parts, const double *slot, const int way, const double *known,
                          double *from) {
    UNROLLED for (int part = 0; part < parts; part++)
        __builtin_prefetch(slot + way * AHEAD + part * LANES);
    subtract_product(parts, slot, known, from);
}

INLINE void forward(const int parts, const Arrow *a, size_t block, int shift, double *const *modes,
                    double *sums, double *work) {
    const Elimination plan = a->system->elimination;
    const size_t n = a->species, step = parts * LANES;
    const double *slots = factors_of(a, block, shift);
    const double *shares = a->system->quadrature.shares + block * LANES;
    for (size_t row = 0; row < n + a->coupled; row++) {
        const size_t at = (block * n + plan.order[row]) * LANES;
        double value[PAIR] = {0};
        UNROLLED for (int part = 0; part < parts; part++)
            if (row < n) copy_lanes(modes[part] + at, value + part * LANES);
        for (size_t i = plan.starts[row]; i < plan.starts[row + 1]; i++)
            subtract_slot(parts, slots + i * step, 1, work + plan.columns[i] * step, value);
        copy_number(parts, value, work + row * step);
        UNROLLED for (int part = 0; part < parts; part++) {
            if (row < n) {
                copy_lanes(value + part * LANES, modes[part] + at);
                continue;
            }
            double *sum = sums + (part * a->coupled + row - n) * LANES;
            EACH_LANE(l) sum[l] += shares[l] * value[part * LANES + l];
        }
    }
}

WIDE void block_forward(const Arrow *a, size_t block, double *const modes[MODES], double *sums,
                        double *work) {
    forward(1, a, block, 0, modes, sums, work);
    for (int shift = 1; shift < SHIFTS; shift++) {
        const int mode = first_mode(shift);
        forward(2, a, block, shift, modes + mode, sums + mode * a->coupled * LANES, work);
    }
}

INLINE void back(const int parts, const Arrow *a, size_t block, int shift, double *const *modes,
                 double *work) {
    const Elimination plan = a->system->elimination;
    const size_t n = a->species, step = parts * LANES, *upper = plan.starts + n + a->coupled;
    const double *slots = factors_of(a, block, shift), *border = a->values + 2 * shift * a->coupled;
    for (size_t q = 0; q < a->coupled; q++)
        UNROLLED for (int part = 0; part < parts; part++)
            EACH_LANE(l) work[(n + q) * step + part * LANES + l] = border[part * a->coupled + q];
    for (size_t row = n; row--;) {
        const size_t at = (block * n + plan.order[row]) * LANES;
        double value[PAIR];
        UNROLLED for (int part = 0; part < parts; part++)
            copy_lanes(modes[part] + at, value + part * LANES);
        for (size_t j = upper[row + 1] - 1; j > upper[row]; j--)
            subtract_slot(parts, slots + j * step, -1, work + plan.columns[j] * step, value);
        multiply(parts, value, slots + upper[row] * step, work + row * step);
        UNROLLED for (int part = 0; part < parts; part++)
            copy_lanes(work + row * step + part * LANES, modes[part] + at);
    }
}

WIDE void block_back(const Arrow *a, size_t block, double *const modes[MODES], double *work) {
    for (int shift = SHIFTS - 1; shift; shift--)
        back(2, a, block, shift, modes + first_mode(shift), work);
    back(1, a, block, 0, modes, work);
}
