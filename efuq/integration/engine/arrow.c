/* The cells are eliminated without pivoting, which lanes could not share. The factors only steer a
   Newton iteration that judges its own convergence, so a poor pivot costs a smaller step, and never
   accuracy. */
#include "arrow.h"

#define PAIR (2 * LANES) /* real parts, then imaginary ones */

void arrow_allocate(Arrow *a, System *s, Arena *arena) {
    a->plan = s->elimination;
    const size_t coupled = a->coupled = s->layout.shared + s->fields;
    a->system = s;
    a->species = model_species(s);
    a->blocks = s->layout.blocks * s->quadrature.nodes;
    if (has_elements(s)) a->at_nodes = arena_take(arena, a->blocks * a->species * PAIR);
    a->factors = arena_take(arena, SHIFTS * a->blocks * a->plan.slots * PAIR);
    a->corner = arena_take(arena, SHIFTS * 2 * coupled * coupled);
    a->swaps = (size_t *)arena_take(arena, SHIFTS * coupled);
    a->jacobian = arena_take(arena, s->rows[JACOBIAN] * (s->dense ? 1 : s->tile * LANES));
    a->work = arena_take(arena, (a->species + coupled) * PAIR);
    a->sums = arena_take(arena, coupled * PAIR);
    a->values = arena_take(arena, 2 * coupled);
}

INLINE void multiply(double *restrict to, const double *restrict by) {
    EACH_LANE(l) {
        const double re = to[l], im = to[LANES + l];
        to[l] = re * by[l] - im * by[LANES + l];
        to[LANES + l] = re * by[LANES + l] + im * by[l];
    }
}

INLINE void subtract_product(double *restrict from, const double *a, const double *b) {
    EACH_LANE(l) {
        from[l] -= a[l] * b[l] - a[LANES + l] * b[LANES + l];
        from[LANES + l] -= a[l] * b[LANES + l] + a[LANES + l] * b[l];
    }
}

/* A root has no derivative at zero. Leaving such an entry out only slows the iteration. */
INLINE double usable(double entry) { return fabs(entry) < INFINITY ? entry : 0; }

WIDE static void factor_block(const Arrow *a, const double *jacobian, const double *shift,
                              double *restrict slots) {
    const Elimination *plan = &a->plan;
    memset(slots, 0, plan->slots * PAIR * sizeof(double));
    for (size_t i = 0; i < a->system->quadrature.entries; i++) {
        double *slot = slots + plan->slot_of_entry[i] * PAIR;
        EACH_LANE(l) slot[l] = -usable(jacobian[i * LANES + l]);
    }
    for (size_t k = 0; k < a->species; k++) {
        const size_t *step = plan->program + plan->starts[k], below = step[2], beside = step[3];
        const size_t *lower = step + 4, *upper = lower + 2 * below, *target = upper + 2 * beside;
        double *pivot = slots + step[1] * PAIR;
        EACH_LANE(l) {
            const double re = pivot[l] + shift[0], im = pivot[LANES + l] + shift[1];
            const double scale = 1 / (re * re + im * im);
            pivot[l] = re * scale;
            pivot[LANES + l] = -im * scale;
        }
        for (size_t i = 0; i < below; i++) {
            double *multiplier = slots + lower[2 * i + 1] * PAIR;
            multiply(multiplier, pivot);
            for (size_t j = 0; j < beside; j++)
                subtract_product(slots + *target++ * PAIR, multiplier,
                                 slots + upper[2 * j + 1] * PAIR);
        }
    }
}

static double *factors_of(const Arrow *a, int shift, size_t block) {
    return a->factors + (shift * a->blocks + block) * a->plan.slots * PAIR;
}

static double *corner_of(const Arrow *a, int shift) {
    return a->corner + shift * 2 * a->coupled * a->coupled;
}

static void add_to_corner(const Arrow *a, const double *slots, const double *weights,
                          double *corner) {
    const size_t size = a->coupled;
    for (size_t row = 0; row < size; row++)
        for (size_t column = 0; column < size; column++)
            for (size_t part = 0; part < 2; part++) {
                const double *slot = slots + a->plan.corner_slots[row * size + column] * PAIR;
                double weighted[LANES];
                EACH_LANE(l) weighted[l] = weights[l] * slot[part * LANES + l];
                corner[(2 * row + part) * size + column] += lane_sum(weighted);
            }
}

static void eliminate_cells(Arrow *a, double t, const double *y, const double shifts[SHIFTS][2]) {
    System *s = a->system;
    const Quadrature *rule = &s->quadrature;
    const size_t blocks = s->layout.blocks, entries = rule->entries, nodes = rule->nodes;
    for (size_t first = 0; first < blocks; first += s->tile) {
        size_t count = smaller(s->tile, blocks - first);
        system_kernel(s, JACOBIAN, t, first, count, y + first * s->layout.species * LANES,
                      a->jacobian);
        for (size_t b = first * nodes; b < (first + count) * nodes; b++) {
            const size_t row = (b / nodes - first) * s->rows[JACOBIAN] + b % nodes * entries;
            const double *jacobian = a->jacobian + (rule->skipped + row) * LANES;
            for (size_t i = 0; i < entries; i++)
                for (int l = 0; l < LANES && a->plan.on_diagonal[i]; l++)
                    a->fastest = larger(fabs(usable(jacobian[i * LANES + l])), a->fastest);
            for (int shift = 0; shift < SHIFTS; shift++) {
                double *slots = factors_of(a, shift, b);
                factor_block(a, jacobian, shifts[shift], slots);
                add_to_corner(a, slots, rule->shares + b * LANES, corner_of(a, shift));
            }
        }
    }
}

static void copy_dense(Arrow *a, double t) {
    const size_t size = a->coupled;
    system_dense_kernel(a->system, JACOBIAN, t, a->jacobian);
    for (size_t row = 0; row < size; row++) {
        const double *entries = a->jacobian + row * size;
        a->fastest = larger(fabs(usable(entries[row])), a->fastest);
        for (int shift = 0; shift < SHIFTS; shift++)
            for (size_t column = 0; column < size; column++)
                corner_of(a, shift)[2 * row * size + column] = -usable(entries[column]);
    }
}

void arrow_factor(Arrow *a, double t, const double *y, const double shifts[SHIFTS][2]) {
    System *s = a->system;
    const size_t size = a->coupled;
    s->jacobian_calls++;
    a->fastest = 0;
    memset(a->corner, 0, SHIFTS * 2 * size * size * sizeof(double));
    system_couple(s, t, y);
    if (s->dense)
        copy_dense(a, t);
    else
        eliminate_cells(a, t, y, shifts);
    for (int shift = 0; shift < SHIFTS; shift++) {
        double *corner = corner_of(a, shift);
        /* A mean field has no rate: it equals its sum. */
        for (size_t k = 0; k < size; k++) {
            corner[2 * k * size + k] += k < s->layout.shared ? shifts[shift][0] : 1;
            corner[(2 * k + 1) * size + k] += k < s->layout.shared ? shifts[shift][1] : 0;
        }
        corner_factor(corner, size, a->swaps + shift * size);
    }
}

/* A slot, while the next block's is sent for: the processor cannot foresee their order. */
INLINE const double *slot_at(const Arrow *a, const double *slots, size_t slot) {
    __builtin_prefetch(slots + (a->plan.slots + slot) * PAIR, 0, 2);
    __builtin_prefetch(slots + (a->plan.slots + slot) * PAIR + LANES, 0, 2);
    return slots + slot * PAIR;
}

INLINE void load(double *work, size_t rows, const double *re, const double *im) {
    for (size_t i = 0; i < rows; i++) EACH_LANE(l) {
        work[i * PAIR + l] = re[i * LANES + l];
        work[i * PAIR + LANES + l] = im[i * LANES + l];
    }
}

INLINE void store(const double *work, size_t rows, double *re, double *im) {
    for (size_t i = 0; i < rows; i++) EACH_LANE(l) {
        re[i * LANES + l] = work[i * PAIR + l];
        im[i * LANES + l] = work[i * PAIR + LANES + l];
    }
}

WIDE static void substitute_forward(const Arrow *a, int shift, double *re, double *im) {
    const size_t n = a->species;
    const double *shares = a->system->quadrature.shares;
    double *work = a->work, *border = work + n * PAIR;
    for (size_t b = 0; b < a->blocks; b++, re += n * LANES, im += n * LANES) {
        const double *slots = factors_of(a, shift, b), *weights = shares + b * LANES;
        load(work, n, re, im);
        for (size_t i = 0; i < 2 * a->coupled; i++) EACH_LANE(l) border[i * LANES + l] = 0;
        for (size_t k = 0; k < n; k++) {
            const size_t *step = a->plan.program + a->plan.starts[k], *lower = step + 4;
            for (size_t i = 0; i < step[2]; i++)
                subtract_product(work + lower[2 * i] * PAIR, slot_at(a, slots, lower[2 * i + 1]),
                                 work + step[0] * PAIR);
        }
        store(work, n, re, im);
        for (size_t i = 0; i < 2 * a->coupled; i++)
            EACH_LANE(l) a->sums[i * LANES + l] += weights[l] * border[i * LANES + l];
    }
}

WIDE static void substitute_back(const Arrow *a, int shift, double *re, double *im) {
    const size_t n = a->species;
    double *work = a->work;
    for (size_t i = 0; i < a->coupled; i++) EACH_LANE(l) {
        work[(n + i) * PAIR + l] = a->values[i];
        work[(n + i) * PAIR + LANES + l] = a->values[a->coupled + i];
    }
    for (size_t b = 0; b < a->blocks; b++, re += n * LANES, im += n * LANES) {
        const double *slots = factors_of(a, shift, b);
        load(work, n, re, im);
        for (size_t k = n; k--;) {
            const size_t *step = a->plan.program + a->plan.starts[k];
            const size_t *upper = step + 4 + 2 * step[2];
            for (size_t j = 0; j < step[3]; j++)
                subtract_product(work + step[0] * PAIR, slot_at(a, slots, upper[2 * j + 1]),
                                 work + upper[2 * j] * PAIR);
            multiply(work + step[0] * PAIR, slot_at(a, slots, step[1]));
        }
        store(work, n, re, im);
    }
}

void arrow_solve(Arrow *a, int shift, int held, double *re, double *im) {
    const Layout *layout = &a->system->layout;
    const size_t size = a->coupled, bytes = layout->shared * sizeof(double);
    double *corner_re = a->values, *corner_im = a->values + size;
    memset(a->sums, 0, size * PAIR * sizeof(double));
    const size_t elements = has_elements(a->system) ? layout->blocks : 0;
    const size_t rows = layout->species * LANES;
    const size_t values = a->system->quadrature.nodes * a->species * LANES;
    double *cells_re = elements ? a->at_nodes : re;
    double *cells_im = elements ? a->at_nodes + elements * values : im;
    for (size_t b = 0; b < elements; b++) {
        expand_at_nodes(a->system, b, re + b * rows, cells_re + b * values);
        expand_at_nodes(a->system, b, im + b * rows, cells_im + b * values);
    }
    substitute_forward(a, shift, cells_re, cells_im);
    for (size_t i = 0; i < size; i++) {
        corner_re[i] = held ? 0 : lane_sum(a->sums + i * PAIR);
        corner_im[i] = held ? 0 : lane_sum(a->sums + i * PAIR + LANES);
        if (held || i >= layout->shared) continue;
        corner_re[i] += re[layout->shared_at + i];
        corner_im[i] += im[layout->shared_at + i];
    }
    corner_solve(corner_of(a, shift), size, a->swaps + shift * size, corner_re, corner_im);
    memcpy(re + layout->shared_at, corner_re, bytes);
    memcpy(im + layout->shared_at, corner_im, bytes);
    substitute_back(a, shift, cells_re, cells_im);
    for (size_t b = 0; b < elements; b++) {
        project_from_nodes(a->system, b, cells_re + b * values, a->species, re + b * rows);
        project_from_nodes(a->system, b, cells_im + b * values, a->species, im + b * rows);
    }
}
