#define _DEFAULT_SOURCE
#include "vectors.h"

#include <stdint.h>
#include <sys/mman.h>

#define ALIGNMENT 64
#define HUGE_PAGE ((uintptr_t)2 << 20)
#define SPARE (2 * ALIGNMENT / sizeof(double))

/* As NumPy does for its large arrays. Faults on small pages are a tenth of a short run. */
static void ask_for_huge_pages(void *start, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const uintptr_t first = ((uintptr_t)start + HUGE_PAGE - 1) & -HUGE_PAGE;
    const uintptr_t end = ((uintptr_t)start + bytes) & -HUGE_PAGE;
    if (bytes >= 2 * HUGE_PAGE) madvise((void *)first, end - first, MADV_HUGEPAGE);
#endif
}

static double *enter(Arena *arena, void **raw, size_t count) {
    if (!raw) {
        arena->exhausted = 1;
        return NULL;
    }
    ask_for_huge_pages(raw, count * sizeof(double));
    *raw = arena->last;
    arena->last = raw;
    return (double *)(((uintptr_t)raw + sizeof(void *) + ALIGNMENT) & ~(uintptr_t)(ALIGNMENT - 1));
}

double *arena_take(Arena *arena, size_t count) {
    return enter(arena, calloc(count + SPARE, sizeof(double)), count);
}

double *arena_reserve(Arena *arena, size_t count) {
    return enter(arena, malloc((count + SPARE) * sizeof(double)), count);
}

void arena_free(Arena *arena) {
    while (arena->last) {
        void *before = *(void **)arena->last;
        free(arena->last);
        arena->last = before;
    }
}

Layout layout_of(size_t cells, size_t species, size_t shared, size_t directions) {
    Layout layout = {.cells = cells, .species = species, .shared = shared};
    layout.directions = directions;
    layout.blocks = (cells + LANES - 1) / LANES;
    layout.shared_at = layout.blocks * species * LANES;
    layout.length = layout.shared_at + (shared + LANES - 1) / LANES * LANES;
    layout.total = layout.length * (1 + directions);
    return layout;
}

void pack(const Layout *layout, const double *flat, double *vector) {
    size_t n = layout->species, cells = layout->cells, full = cells / LANES;
    for (size_t i = 0; i < n; i++) {
        const double *row = flat + i * cells;
        for (size_t b = 0; b < full; b++)
            memcpy(vector + (b * n + i) * LANES, row + b * LANES, LANES * sizeof(double));
        for (size_t cell = full * LANES; cell < layout->blocks * LANES; cell++)
            vector[(full * n + i) * LANES + cell % LANES] = row[smaller(cell, cells - 1)];
    }
    for (size_t i = 0; i < layout->length - layout->shared_at; i++)
        vector[layout->shared_at + i] = i < layout->shared ? flat[n * cells + i] : 0;
}

void unpack(const Layout *layout, const double *vector, double *flat) {
    size_t n = layout->species, cells = layout->cells, full = cells / LANES;
    for (size_t i = 0; i < n; i++) {
        double *row = flat + i * cells;
        for (size_t b = 0; b < full; b++)
            memcpy(row + b * LANES, vector + (b * n + i) * LANES, LANES * sizeof(double));
        for (size_t cell = full * LANES; cell < cells; cell++)
            row[cell] = vector[(full * n + i) * LANES + cell % LANES];
    }
    for (size_t i = 0; i < layout->shared; i++) flat[n * cells + i] = vector[layout->shared_at + i];
}

void clear_shared(const Layout *layout, double *vector) {
    memset(vector + layout->shared_at, 0, (layout->length - layout->shared_at) * sizeof(double));
}

void clear_spare_lanes(const Layout *layout, double *vector) {
    for (size_t i = 0; i < layout->species; i++)
        for (size_t cell = layout->cells; cell < layout->blocks * LANES; cell++)
            vector[(cell / LANES * layout->species + i) * LANES + cell % LANES] = 0;
}

/* `combine`, for a constant number of terms: the loop over them unrolls, and each element is stored
   once. EACH_TERM_COUNT makes the cases of a switch that supplies the constant. */
#define EACH_TERM_COUNT(F) \
    F(0) F(1) F(2) F(3) F(4) F(5) F(6) F(7) F(8) F(9) F(10) F(11) F(12) F(13) F(14) F(15) F(16)

INLINE void combine_terms(const Combination *restrict sum, const int terms, size_t offset,
                          size_t length, double *restrict out) {
    for (size_t i = offset; i < offset + length; i += LANES, out += LANES) EACH_LANE(l) {
        double change = terms ? sum->weight[0] * sum->term[0][i + l] : -0.0;
        UNROLLED for (int j = 1; j < terms; j++) change += sum->weight[j] * sum->term[j][i + l];
        out[l] = sum->base[i + l] + change;
    }
}

WIDE void combine_apart(const Combination *sum, size_t offset, size_t length, size_t count,
                        size_t step, double *out, size_t out_step) {
#define CASE(terms)                                                                   \
    case terms:                                                                       \
        for (size_t i = 0; i < count; i++)                                            \
            combine_terms(sum, terms, offset + i * step, length, out + i * out_step); \
        break;
    switch (sum->count) { EACH_TERM_COUNT(CASE) }
#undef CASE
}

void combine(const Combination *sum, size_t offset, size_t length, double *out) {
    combine_apart(sum, offset, length, 1, 0, out, 0);
}

WIDE double dot(const double *a, const double *b, size_t length) {
    double total[LANES] = {0};
    for (size_t first = 0; first < length; first += CHUNK * LANES) {
        double part[LANES] = {0};
        for (size_t i = first; i < smaller(first + CHUNK * LANES, length); i += LANES)
            EACH_LANE(l) part[l] += a[i + l] * b[i + l];
        EACH_LANE(l) total[l] += part[l];
    }
    return lane_sum(total);
}

WIDE int all_finite(const double *values, size_t length) {
    /* Only an exponent of all ones carries into the sign bit. */
    const uint64_t exponent = UINT64_C(0x7ff) << 52, one = UINT64_C(1) << 52;
    uint64_t carried = 0;
    for (size_t i = 0; i < length; i++) {
        uint64_t bits;
        memcpy(&bits, values + i, sizeof bits);
        carried |= (bits & exponent) + one;
    }
    return !(carried >> 63);
}
