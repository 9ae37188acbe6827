/* The new state and its error, which use the same slopes and so are formed in one loop. */
#include <float.h>

#include "stepper.h"

/* In the rolled loops GCC cannot tell that each slope is loaded before it is used. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

/* Common numbers of slopes in the solution and in the rough one. As constants they let the loops
   over the slopes unroll. A tableau with other numbers takes the same loops, rolled. */
#define UNROLLED_COUNTS(CASE) CASE(8, 3) CASE(6, 0)
#define OUT_OF_LINE static __attribute__((noinline))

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
    f->rough_count = f->count;
    for (int j = 0; j < tableau->stages; j++)
        if (tableau->rough[j] == 0 && (tableau->a[tableau->stages][j] || tableau->error[j]))
            add_slope(f, s, j, slopes[j]);
}

/* Advance one row, and add the squares of both scaled error estimates by lane. The slopes start at
   `at`. A state that is not finite makes the first sum NaN. The estimates follow the store to
   y_next, which may alias the slopes for all that GCC knows; so it keeps them in registers. */
INLINE void advance_row(const Finish *f, const int count, const int rough_count, size_t at,
                        const double *y, const double *sizes, double *y_next,
                        const double *atol, double *fine, double *rough) {
    EACH_LANE(l) {
        double slope[MOST_TERMS], start = y[l], size = sizes[l];
        UNROLLED for (int j = 0; j < count; j++) slope[j] = f->slope[j][at + l];
        double change = f->solution[0] * slope[0];
        UNROLLED for (int j = 1; j < count; j++) change += f->solution[j] * slope[j];
        const double next = y_next[l] = start + change;
        double error = f->error[0] * slope[0], rough_error = rough_count ? change : 0;
        UNROLLED for (int j = 1; j < count; j++) error += f->error[j] * slope[j];
        UNROLLED for (int j = 0; j < rough_count; j++) rough_error -= f->rough[j] * slope[j];
        const double per_tolerance = 1 / (atol[l] + f->rtol * larger(fabs(size), fabs(next)));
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

INLINE double worst_cell(const Finish *given, const int count, const int rough_count, Blocks b) {
    double worst[LANES] = {0}, poison[LANES] = {0};
    Finish f; /* a copy that no store can touch */
    f.rtol = given->rtol;
    UNROLLED for (int j = 0; j < count; j++) {
        f.slope[j] = given->slope[j];
        f.solution[j] = given->solution[j], f.error[j] = given->error[j];
        f.rough[j] = given->rough[j];
    }
    for (; b.count; b.count--, b.at += b.slope_step, b.y += b.y_step, b.y_next += b.y_step) {
        double fine[LANES] = {0}, rough[LANES] = {0};
        size_t i = 0;
        do advance_row(&f, count, rough_count, b.at + i, b.y + i, b.y + i, b.y_next + i,
                       b.atol + i, fine, rough);
        while ((i += LANES) < b.rows * LANES);
        EACH_LANE(l) {
            double error = squared_error(fine[l], rough[l], b.rows);
            worst[l] = larger(error, worst[l]);
            poison[l] += error - error;
        }
        b.atol += b.atol_step;
    }
    return lane_max(worst) + lane_sum(poison);
}

OUT_OF_LINE double worst_cell_of_any(const Finish *f, const Blocks *blocks) {
    return worst_cell(f, f->count, f->rough_count, *blocks);
}

WIDE double finish_cells(const Finish *f, const Blocks *blocks) {
    if (!blocks->rows) return 0;
#define CELLS(all, few) \
    if (f->count == all && f->rough_count == few) return worst_cell(f, all, few, *blocks);
    UNROLLED_COUNTS(CELLS)
    return worst_cell_of_any(f, blocks);
}

INLINE double shared_error(const Finish *f, const int count, const int rough_count,
                           const Stepper *s, size_t copy) {
    const Layout *layout = &s->system->layout;
    double fine[LANES] = {0}, rough[LANES] = {0};
    const double *atol = shared_atol_of(s, copy);
    for (size_t i = copy * layout->length + layout->shared_at; i < (copy + 1) * layout->length;
         i += LANES, atol += LANES)
        advance_row(f, count, rough_count, i, s->y + i, s->y + i, s->y_next + i, atol, fine, rough);
    return squared_error(lane_sum(fine), lane_sum(rough), layout->shared);
}

OUT_OF_LINE double shared_error_of_any(const Finish *f, const Stepper *s, size_t copy) {
    return shared_error(f, f->count, f->rough_count, s, copy);
}

WIDE double finish_shared(const Finish *f, const Stepper *s, size_t copy) {
#define SHARED(all, few) \
    if (f->count == all && f->rough_count == few) return shared_error(f, all, few, s, copy);
    UNROLLED_COUNTS(SHARED)
    return shared_error_of_any(f, s, copy);
}

/* The squares of a species' coefficients add up to its mean square over the element. */
INLINE double worst_element(const Finish *f, const int count, const int rough_count,
                            const Stepper *s, size_t copy) {
    const Layout *layout = &s->system->layout;
    const size_t species = model_species(s->system);
    double worst[LANES] = {0}, poison[LANES] = {0};
    for (size_t b = 0, i = copy * layout->length; b < layout->blocks; b++) {
        double fine[LANES] = {0}, rough[LANES] = {0};
        for (size_t row = 0; row < layout->species; row++, i += LANES)
            advance_row(f, count, rough_count, i, s->y + i, s->sizes + i, s->y_next + i,
                        atol_of(s, copy) + row * LANES, fine, rough);
        EACH_LANE(l) {
            double error = squared_error(fine[l], rough[l], species);
            worst[l] = larger(error, worst[l]);
            poison[l] += error - error;
        }
    }
    return lane_max(worst) + lane_sum(poison);
}

OUT_OF_LINE double worst_element_of_any(const Finish *f, const Stepper *s, size_t copy) {
    return worst_element(f, f->count, f->rough_count, s, copy);
}

WIDE static double finish_elements(const Finish *f, const Stepper *s, size_t copy) {
#define ELEMENTS(all, few) \
    if (f->count == all && f->rough_count == few) return worst_element(f, all, few, s, copy);
    UNROLLED_COUNTS(ELEMENTS)
    return worst_element_of_any(f, s, copy);
}

/* Along the blocks of one copy or across the copies of one block, whichever is the longer way. */
static Blocks run_of(const Stepper *s, int across, size_t which) {
    const Layout *layout = &s->system->layout;
    const size_t block = layout->species * LANES, at = which * (across ? block : layout->length);
    const size_t step = across ? layout->length : block;
    return (Blocks){
        .count = across ? 1 + layout->directions : layout->blocks, .rows = layout->species,
        .at = at, .slope_step = step, .y = s->y + at, .y_next = s->y_next + at, .y_step = step,
        .atol = atol_of(s, across ? 0 : which), .atol_step = across ? s->atol_length : 0,
    };
}

double finish_step(const Stepper *s) {
    const size_t copies = 1 + s->system->layout.directions, blocks = s->system->layout.blocks;
    double worst = 0, poison = 0;
    Finish finish;
    finish_prepare(&finish, s, s->slopes);
    for (size_t i = 0; i < (s->sizes ? copies : smaller(copies, blocks)); i++) {
        const Blocks run = run_of(s, copies > blocks, i);
        const double error = s->sizes ? finish_elements(&finish, s, i) : finish_cells(&finish, &run);
        worst = larger(error, worst), poison += error - error;
    }
    for (size_t copy = 0; copy < copies; copy++) {
        const double error = finish_shared(&finish, s, copy);
        worst = larger(error, worst), poison += error - error;
    }
    return sqrt(worst) + poison;
}
